"""Scenes out as WAV files, and another system's outputs back in."""

from collections.abc import Iterable
from pathlib import Path

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.experiments.storage._outputs import read_system
from ctfexp.files.writer import write_audio
from ctfexp.traits import with_traits

AUDIO_FOLDER = "audio"
MIXTURE = "mixture"


def audio_name(kind: str, scene: str) -> str:
    """Below the audio folder. `kind` is MIXTURE, a reference or a method."""
    return f"{kind}/{scene}.wav"


def write_signals(folder: Path, scene: str, signals: Iterable[tuple[str, Real]], fs: int) -> None:
    for kind, signal in signals:
        channels = len(signal) if signal.ndim == 2 else 1
        write_audio(folder / audio_name(kind, scene), [signal], fs, channels=channels)


def _check_folder(folder: str | None) -> None:
    if folder is None or not Path(str(folder)).is_dir():
        raise InputError(f"folder must name a folder, not {folder}")


@with_traits(check=_check_folder)
def read_output(x: Real, fs: int, *, scene: str, folder: str) -> Real:
    """The method `external`: the first channel of `<folder>/<scene>.wav` (or .flac)."""
    for suffix in (".wav", ".flac"):
        path = Path(folder, scene + suffix)
        if path.exists():
            return read_system(x, fs, path=path)
    raise InputError(f"{scene}.wav is not in the folder; export with the same config as this run")
