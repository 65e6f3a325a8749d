"""The one audio writer. It never clips, and never leaves half a file."""

import errno
import io
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real, as_numbers, require_signal, to_full_scale
from ctfexp.errors import InputError, counted, require_choice, require_integer, warn
from ctfexp.files.paths import PathLike, as_path, replacing, require_file_place, scratch_beside
from ctfexp.files.reader import CHUNK, OGG_ORDER

# Suffix: format, coding, and the highest peak that it can take. Lossy codecs overshoot.
_FORMATS = {
    ".wav": ("WAV", "FLOAT", None),
    ".flac": ("FLAC", "PCM_24", 0.999),
    ".aif": ("AIFF", "PCM_24", 0.999),
    ".aiff": ("AIFF", "PCM_24", 0.999),
    ".ogg": ("OGG", "VORBIS", 0.9),
    ".mp3": ("MP3", "MPEG_LAYER_III", 0.9),
}
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm")
_WAV_LIMIT_BYTES = 2**32 - 2**21
_INTEGER_SCALE = 1000  # No float signal at full scale peaks so high.
# The fields of Broadcast WAV's chunk `bext`, by which editors place a recording in time.
_TIME, _VERSION, _LOUDNESS = slice(338, 346), slice(346, 348), slice(412, 422)
_BEXT_BYTES = 602


def write_audio(
    path: PathLike,
    chunks: ArrayLike | Iterable[Real],
    fs: int,
    *,
    channels: int = 1,
    bits: int | None = None,
    bext: bytes | None = None,
) -> None:
    """Write a signal `(samples,)` or `(channels, samples)`, or an iterable of such pieces.

    `fs` is in Hz. Full scale is one for floats, and that of their type for integers. The suffix
    chooses the format. WAV holds floats, unless `bits` is given. Where integers would clip, one
    gain is applied, with a warning. `bext` is the broadcast chunk that a WAV file gets.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> write_audio("copy.flac", x, fs)
    >>> read_audio("copy.flac")[0].shape == x.shape
    True
    """
    path, fs = as_path(path), require_integer("the sample rate in Hz", fs, 1)
    given: Any = chunks if _are_pieces(chunks, channels) else [chunks]
    pieces = map(_as_piece, given)
    first = next(pieces, np.zeros((channels, 0)))
    channels = len(first) if channels == 1 else channels
    require_audio_output(path, fs, channels=channels, bits=bits)
    kind, coding, ceiling = _format(path, bits)
    order = np.argsort(OGG_ORDER.get(channels, []) if kind == "OGG" else [])
    in_order = (x[order] if len(order) else x for x in itertools.chain([first], pieces))
    bounded = within_ceiling(path, in_order, channels, ceiling)
    with replacing(path) as scratch, bounded as (frames, size):
        kind = "RF64" if kind == "WAV" and size > _WAV_LIMIT_BYTES else kind
        try:
            name = os.fsencode(scratch)
            with soundfile.SoundFile(name, "w", fs, channels, coding, format=kind) as file:
                for samples in frames:
                    file.write(samples)
        except (soundfile.LibsndfileError, AssertionError) as error:
            if shutil.disk_usage(path.parent).free < 4 * channels * CHUNK:
                raise OSError(errno.ENOSPC, "No space left on device") from error
            raise OSError(errno.EIO, f"the audio could not be written: {error}") from error
        if bext and kind in ("WAV", "RF64"):
            _add_bext(scratch, bext)


def require_audio_output(path: Path, fs: int, *, channels: int, bits: int | None) -> None:
    """Refuse a name, place, rate or channel count that `write_audio` would fail on."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot write {path}: end its name in one of {', '.join(_FORMATS)}")
    require_file_place(path)
    kind, coding, _ = _format(path, bits)
    try:
        soundfile.write(io.BytesIO(), np.zeros((16, channels)), fs, coding, format=kind)
    except soundfile.LibsndfileError:
        what = f"{fs} Hz in {counted(channels, 'channel')}"
        raise InputError(f"cannot write {path}: {kind} cannot hold {what}. Use .wav") from None


def _format(path: Path, bits: int | None) -> tuple[str, str, float | None]:
    kind, coding, ceiling = _FORMATS[path.suffix.lower()]
    if bits is None:
        return kind, coding, ceiling
    require_choice("bit depth", str(bits), ("16", "24"))
    if kind in ("OGG", "MP3"):
        raise InputError(f"cannot write {path} with {bits} bits: {kind} has none. Use .wav")
    return kind, f"PCM_{bits}", 1 - 2.0 ** (1 - bits)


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
            if len(np.atleast_2d(chunk)) != channels:
                raise InputError(f"the signal has {len(chunk)} rows, where channels is {channels}")
            peak = max(peak, np.abs(chunk).max(initial=0))
            raw.write(chunk.T.astype(np.float32).tobytes())
        gain, size = 1.0, raw.tell()
        if ceiling is not None and peak > ceiling:
            gain = ceiling / peak
            warn(f"{path} is scaled by {20 * np.log10(gain):.2f} dB so that it does not clip")
        elif peak > _INTEGER_SCALE:
            warn(f"{path} peaks at {peak:.0f}, and full scale is 1. Divide 16-bit values by 32768")
        raw.seek(0)
        pieces = iter(lambda: raw.read(4 * channels * CHUNK), b"")
        yield (np.frombuffer(p, np.float32).reshape(-1, channels) * gain for p in pieces), size


def _are_pieces(sound: Any, channels: int) -> bool:
    if not isinstance(sound, list | tuple) or not all(getattr(each, "ndim", 0) for each in sound):
        return isinstance(sound, Iterator)
    may_be_rows = len(sound) > 1 and {each.shape for each in sound} == {(len(sound[0]),)}
    if may_be_rows and len(sound) != channels:
        warn(f"the arrays are written in a row. If they are channels, give channels={len(sound)}")
    return not (may_be_rows and len(sound) == channels)


def _as_piece(piece: Any) -> Real:
    array = as_numbers(piece, "the signal")
    require_signal(array, "the signal", is_piece=True)
    if array.dtype.kind != "f" and array.itemsize > 4:
        raise InputError(f"the full scale of {array.dtype} is not known. Give int16, or floats")
    return np.atleast_2d(to_full_scale(array))


def read_bext(path: Path, *, later_by: int = 0) -> bytes | None:
    """The chunk's content, for a cleaned copy that starts so many samples later."""
    with path.open("rb") as file:
        for name, size in _chunks(file):
            if name == b"bext" and _TIME.stop <= size <= CHUNK:
                content = bytearray(file.read(size).ljust(_BEXT_BYTES, b"\0"))
                start = int.from_bytes(content[_TIME], "little") + later_by
                content[_TIME] = (start % 2**64).to_bytes(8, "little")
                # The loudness that version 2 states is that of the original.
                content[_VERSION], content[_LOUDNESS] = b"\1\0", bytes(10)
                return bytes(content)
    return None


def _add_bext(path: Path, content: bytes) -> None:
    """Put the chunk before the samples, where every reader looks."""
    chunk = b"bext" + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)
    with path.open("rb") as file, replacing(path) as scratch, scratch.open("wb") as copy:
        start = next(file.tell() - 8 for name, _ in _chunks(file) if name == b"fmt ")
        file.seek(0)
        head = bytearray(file.read(start))
        size = slice(4, 8) if head.startswith(b"RIFF") else slice(20, 28)
        total = int.from_bytes(head[size], "little") + len(chunk)
        head[size] = total.to_bytes(size.stop - size.start, "little")
        copy.write(head + chunk)
        shutil.copyfileobj(file, copy)


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and size, with the file at its content. Nothing if it is no WAV."""
    head, position = file.read(12), 12
    while head[:4] in (b"RIFF", b"RF64", b"BW64") and len(header := file.read(8)) == 8:
        size = int.from_bytes(header[4:], "little")
        yield header[:4], size
        position += 8 + size + size % 2
        if not header.strip(b"\0"):
            return
        file.seek(position)
