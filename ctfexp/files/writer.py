"""The one audio writer. It never clips, and never leaves half a file."""

import errno
import io
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, require_choice, require_integer
from ctfexp.files._layouts import to_vorbis
from ctfexp.files._paths import PathLike, as_path
from ctfexp.files._pieces import as_pieces
from ctfexp.files._timecode import add_bext
from ctfexp.files._writing import CHUNK, VIDEO_SUFFIXES, within_ceiling
from ctfexp.files.atomic import replacing, require_writable
from ctfexp.files.search import native_name

# Suffix: format, coding, and the highest peak that it can take. Lossy codecs overshoot.
_FORMATS = {
    ".wav": ("WAV", "FLOAT", None),
    ".flac": ("FLAC", "PCM_24", 0.999),
    ".aif": ("AIFF", "PCM_24", 0.999),
    ".aiff": ("AIFF", "PCM_24", 0.999),
    ".ogg": ("OGG", "VORBIS", 0.9),
    ".mp3": ("MP3", "MPEG_LAYER_III", 0.9),
}
BITS = (16, 24)
_WAV_LIMIT_BYTES = 2**32 - 2**21


def require_audio_output(
    path: Path, fs: int, *, channels: int = 1, bits: int | None = None
) -> None:
    """Refuse a name, place, rate or channel count that `write_audio` would fail on."""
    if path.suffix.lower() not in _FORMATS:
        suffixes = ", ".join([*_FORMATS, *VIDEO_SUFFIXES])
        raise InputError(f"cannot write {path}: end its name in one of {suffixes}")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Choose another name")
    require_writable(path.parent)
    kind, coding, _ = _format(path, bits)
    try:
        soundfile.write(io.BytesIO(), np.zeros((16, channels)), fs, coding, format=kind)
    except soundfile.LibsndfileError:
        what = f"{fs} Hz" + f" in {channels} channels" * (channels > 1)
        raise InputError(f"cannot write {path}: {kind} cannot hold {what}. Use .wav") from None


def _format(path: Path, bits: int | None) -> tuple[str, str, float | None]:
    kind, coding, ceiling = _FORMATS[path.suffix.lower()]
    if bits is None:
        return kind, coding, ceiling
    require_choice("bit depth", str(bits), map(str, BITS))
    if kind in ("OGG", "MP3"):
        raise InputError(f"cannot write {path} with {bits} bits: {kind} has none. Use .wav")
    return kind, f"PCM_{bits}", 1 - 2.0 ** (1 - bits)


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
    chunks, channels = as_pieces(chunks, channels)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot write {path}: end its name in one of {', '.join(_FORMATS)}")
    require_audio_output(path, fs, channels=channels, bits=bits)
    kind, coding, ceiling = _format(path, bits)
    if kind == "OGG" and channels > 2:
        chunks = map(to_vorbis, chunks)
    with (
        replacing(path) as scratch,
        within_ceiling(path, chunks, channels, ceiling) as (frames, size),
    ):
        kind = "RF64" if kind == "WAV" and size > _WAV_LIMIT_BYTES else kind
        try:
            with soundfile.SoundFile(
                native_name(scratch), "w", fs, channels, coding, format=kind
            ) as file:
                for samples in frames:
                    file.write(samples)
        except (soundfile.LibsndfileError, AssertionError) as error:
            if shutil.disk_usage(path.parent).free < 4 * channels * CHUNK:
                raise OSError(errno.ENOSPC, "No space left on device") from error
            raise OSError(errno.EIO, f"the audio could not be written: {error}") from error
        if bext and kind in ("WAV", "RF64"):
            add_bext(scratch, bext)
