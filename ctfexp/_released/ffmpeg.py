"""`ctfexp.files.ffmpeg`."""

from collections.abc import Iterator
from pathlib import Path

from ctfexp.dsp.arrays import Real
from ctfexp.files import _ffmpeg
from ctfexp.files._ffmpeg import describe
from ctfexp.files._timeline import Timeline
from ctfexp.files.joints import Span

__all__ = ["decode", "describe"]


def decode(path: Path, span: Span, fs: int, channels: int) -> Iterator[Real]:
    """Consecutive pieces `(channels, samples)`, on the picture's time axis if there is one."""
    return _ffmpeg.decode(path, span, fs, channels, Timeline(fs))
