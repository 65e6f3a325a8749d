"""`ctfexp.dereverberate`: listen to a recording, plan, and treat it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.errors import require_integer, warn
from ctfexp.recordings._late_recorders import without_false_echoes
from ctfexp.recordings._listen import listen
from ctfexp.recordings._messages import require_fit, warnings_of
from ctfexp.recordings._plan import Plan, make_plan
from ctfexp.recordings._recipes import FIRST_OR_BEST, Options, method_and_guide
from ctfexp.recordings._treat import Treatment
from ctfexp.recordings.source import Source


class _Default(str):
    """The released default of `method`, as opposed to the same name given by the caller."""


_CTF = _Default("ctf")


def dereverberate(
    x: ArrayLike,
    fs: int,
    *,
    method: str = _CTF,
    t60: float | None = None,
    noise: ArrayLike | None = None,
    reference_channel: int = FIRST_OR_BEST,
    estimator: str | None = None,
    spacing_m: float | None = None,
    threads: int | None = None,
    all_channels: bool = False,
    guide: Callable[[Real, int], Real] | str | Path | None = None,
    **own: Any,
) -> Real:
    """Remove reverberation and noise from `(channels, samples)`; returns `(samples,)`.

    The result has the input's rate, length and scale. Bad input raises `InputError`, and input
    that had to be adapted gives an `InputWarning`.

    method: `wpe_mwf` keeps the room's natural early sound, and `wpd` the direct sound alone. `ctf`
        is the paper's, and `wpe` and `cdr` are its baselines. `ctf` and `cdr` need two channels.
    t60: the reverberation time in seconds; estimated by default.
    noise: a noise-only sample at the same rate and gain, for `ctf`; estimated by default.
    reference_channel: the row of `x` whose phase and early reflections are kept. If it is not
        given, that is row 0, and any other row that has speech which row 0 lacks.
    estimator, spacing_m: for `cdr`. The default is `no_diffuse`, or `no_doa` with a spacing.
    filter_ms: for `ctf`, its filter's length; half of T60 by default.
    postfilter: for `wpd`, its strength from 0 to 1, the default.
    threads: by default all cores, or OMP_NUM_THREADS if that is set.
    all_channels: return every microphone, `(channels, samples)`.
    guide: a denoiser that tells `wpe_mwf` or `wpd` where the speech is; alone, it implies the
        first. It is "gtcrn" after `ctfexp fetch gtcrn`, the path of GTCRN's ONNX file, or any
        function from a signal `(samples,)` and its rate to a cleaner one.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> dereverberate(x, fs, method="wpe_mwf").shape == x[0].shape
    True
    """
    signal = as_channels(x)
    sample = None if noise is None else as_channels(noise, name="the noise sample")
    method, guide = method_and_guide(
        None if isinstance(method, _Default) else method, guide, threads
    )
    options = Options(
        method,
        t60,
        sample,
        reference_channel,
        estimator,
        spacing_m,
        threads,
        all_channels,
        guide,
        own,
    )
    source = Source("the signal", as_rate(fs), len(signal), signal.shape[1], lambda: [signal])
    return np.concatenate(list(Treatment(listen_and_plan(source, options)).pieces()), axis=-1)


def listen_and_plan(source: Source, options: Options) -> Plan:
    """All that comes before the first sample of output, with its refusals and warnings."""
    first = require_integer("reference_channel", options.reference_channel, 0, source.channels - 1)
    order = [first, *(m for m in range(source.channels) if m != first)]
    heard = listen(source.chunks(), source.samples, source.fs, order)
    plan = make_plan(source, without_false_echoes(heard, source), options)
    require_fit(plan)
    for message in warnings_of(plan):
        warn(message)
    return plan
