"""The checks of a signal and its reference, which `score` and runs share."""

from collections.abc import Iterator

import numpy as np

from ctfexp._wording import counted
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, warn
from ctfexp.files.reader import AudioFiles
from ctfexp.metrics._levels import far_louder
from ctfexp.metrics._lining_up import misfit
from ctfexp.metrics.signals import FS
from ctfexp.metrics.sounds import Sound, pairs, shared_span


def one_channel(audio: AudioFiles, channel: int | None, option: str | None) -> Iterator[Real]:
    """Chunks whose first row is that channel, from one. `option` is what chooses it, if any."""
    if channel is not None and not 1 <= channel <= audio.channels:
        raise InputError(
            f"{audio.name} has {counted(audio.channels, 'channel')}, so {option} cannot be "
            f"{channel}"
        )
    powers = np.zeros(audio.channels)
    for chunk in audio.chunks():
        powers += chunk.var(axis=1) * chunk.shape[1]
        yield chunk[(channel or 1) - 1 :]
    if channel is None and (better := far_louder(powers)) is not None:
        between = " " if str(option).startswith("--") else "="
        remedy = f". Choose with {option}{between}{better + 1}" if option else ""
        warn(
            f"channel 1 of {audio.name} is used, but is far quieter than channel {better + 1} and "
            f"may be dead{remedy}"
        )


def checked_span(
    signal: Sound, reference: Sound, both: str = "the signal and the reference"
) -> tuple[float, float, float]:
    """Their `shared_span`. Warns if they differ in length, or hold other speech, or slip."""
    span = shared_span(signal, reference)
    faults = (misfit(*pair, FS) for pair in pairs(signal, reference, span, FS))
    if fault := next(filter(None, faults), None):
        warn(f"{both} do not line up: {fault}")
    return span
