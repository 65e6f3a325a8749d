"""WPD, a convolutional beamformer that keeps the direct sound alone. See docs/method.md."""

from functools import partial

from ctfexp._fetching import with_fetch
from ctfexp.dsp._arrays import require_rate
from ctfexp.dsp.arrays import Real
from ctfexp.errors import require_number
from ctfexp.methods._chain.batch import in_one_piece
from ctfexp.methods._chain.convolutional import ConvolutionalChain
from ctfexp.methods._guides import GivenGuide, as_guide, weights_in
from ctfexp.traits import with_traits


def _check(t60: float | None, postfilter: float) -> None:
    if t60 is not None:
        require_number("t60", t60, 0.01)
    require_number("the postfilter's strength", postfilter, 0, 1)


@with_fetch(weights_in("guide"))
@with_traits(check=_check)
def wpd(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    postfilter: float = 1.0,
    all_channels: bool = False,
    threads: int | None = None,
    guide: GivenGuide | None = None,
) -> Real:
    """Remove the whole room from `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the direct sound at the first channel, or at `all_channels`, at its time
    and level. Talkers may take turns: each place in the room gets filters of its own.

    t60: in seconds; estimated by default.
    postfilter: its strength, from 0 for none to 1.
    guide: a denoiser that says where the speech is; see `ctfexp.dereverberate`.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpd(x, fs).shape == x[0].shape
    True
    """
    _check(t60, postfilter)
    require_rate(fs)
    guide = None if guide is None else as_guide(guide, threads)
    chain = partial(ConvolutionalChain, strength=postfilter, guide=guide)
    return in_one_piece(chain, x, fs, t60=t60, all_channels=all_channels, threads=threads)
