"""The chain from samples to samples."""

from functools import partial

from ctfexp._fetching import with_fetch
from ctfexp.dsp._arrays import require_rate
from ctfexp.dsp.arrays import Real
from ctfexp.errors import require_choice, require_number
from ctfexp.methods._chain.ablations import PARTS, settings_without
from ctfexp.methods._chain.batch import Chain, in_one_piece
from ctfexp.methods._guides import GivenGuide, as_guide, weights_in
from ctfexp.traits import with_traits


def _check(t60: float | None, without: str | None) -> None:
    if t60 is not None:
        require_number("t60", t60, 0.01)
    if without is not None:
        require_choice("part", without, PARTS)


@with_fetch(weights_in("guide"))
@with_traits(check=_check)
def wpe_mwf(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    without: str | None = None,
    all_channels: bool = False,
    threads: int | None = None,
    guide: GivenGuide | None = None,
) -> Real:
    """Dereverberate and denoise `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the first channel, or `all_channels`, with about 64 ms of reflections.
    Talkers may take turns: each place in the room gets filters of its own.

    t60: in seconds; estimated by default.
    without: one of PARTS to leave out, for an ablation.
    guide: a denoiser that says where the speech is; see `ctfexp.dereverberate`.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpe_mwf(x, fs).shape == x[0].shape
    True
    """
    _check(t60, without)
    require_rate(fs)
    guide = None if guide is None else as_guide(guide, threads)
    chain = partial(Chain, settings=settings_without(without), guide=guide)
    return in_one_piece(chain, x, fs, t60=t60, all_channels=all_channels, threads=threads)
