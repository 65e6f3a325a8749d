"""What the writers of sound files and of video share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import warn
from ctfexp.files.atomic import scratch_beside

VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm")
CHUNK = 1 << 16


@contextmanager
def within_ceiling(
    path: Path, chunks: Iterable[Real], channels: int, ceiling: float | None
) -> Iterator[tuple[Iterator[Real], int]]:
    """Pieces `(samples, channels)` with one gain that keeps them under it, and their bytes.

    The peak and the size are known only at the end, so the samples wait in a plain file.
    """
    with scratch_beside(path) as waiting, waiting.open("w+b") as raw:
        peak = 0.0
        for chunk in chunks:
            peak = max(peak, np.abs(chunk).max(initial=0))
            raw.write(chunk.T.astype(np.float32).tobytes())
        gain, size = 1.0, raw.tell()
        if ceiling is not None and peak > ceiling:
            gain = ceiling / peak
            warn(f"{path} is scaled by {20 * np.log10(gain):.2f} dB so that it does not clip")
        raw.seek(0)
        pieces = iter(lambda: raw.read(4 * channels * CHUNK), b"")
        yield (np.frombuffer(p, np.float32).reshape(-1, channels) * gain for p in pieces), size
