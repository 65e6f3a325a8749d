"""The one audio writer. It never clips, and never leaves half a file."""

import errno
import io
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, require_choice, warn
from ctfexp.files.atomic import replacing, require_writable, scratch_beside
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
_CHUNK = 1 << 16
_WAV_LIMIT_BYTES = 2**32 - 4096


def require_audio_output(
    path: Path, fs: int, *, channels: int = 1, bits: int | None = None
) -> None:
    """Refuse a name, place, rate or channel count that `write_audio` would fail on."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot write {path}: end its name in one of {', '.join(_FORMATS)}")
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
    path: Path, chunks: Iterable[Real], fs: int, *, channels: int = 1, bits: int | None = None
) -> None:
    """Write consecutive pieces `(samples,)` or `(channels, samples)`.

    WAV holds floats, unless `bits` is given. Where integers would clip, one gain is applied,
    with a warning.
    """
    kind, coding, ceiling = _format(path, bits)
    # The peak and the size are known only at the end, so the samples wait in a plain file.
    with replacing(path) as scratch, scratch_beside(path) as waiting, waiting.open("w+b") as raw:
        peak = 0.0
        for chunk in chunks:
            peak = max(peak, np.abs(chunk).max(initial=0))
            raw.write(chunk.T.astype(np.float32).tobytes())
        gain = 1.0
        if ceiling is not None and peak > ceiling:
            gain = ceiling / peak
            warn(f"{path} is scaled by {20 * np.log10(gain):.2f} dB so that it does not clip")
        if kind == "WAV" and raw.tell() > _WAV_LIMIT_BYTES:
            kind = "RF64"
        raw.seek(0)
        try:
            with soundfile.SoundFile(
                native_name(scratch), "w", fs, channels, coding, format=kind
            ) as file:
                while data := raw.read(4 * channels * _CHUNK):
                    file.write(np.frombuffer(data, np.float32).reshape(-1, channels) * gain)
        except (soundfile.LibsndfileError, AssertionError) as error:
            if shutil.disk_usage(path.parent).free < 4 * channels * _CHUNK:
                raise OSError(errno.ENOSPC, "No space left on device") from error
            raise OSError(errno.EIO, f"the audio could not be written: {error}") from error
