"""Measured room responses: MIRD, Aachen AIR, SOFA files and folders of multichannel audio."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError
from ctfexp.files.paths import MEDIA_SUFFIXES, by_recording, find_files, names_a_microphone
from ctfexp.files.reader import open_audio, read_audio
from ctfexp.files.sofa import read_sofa

_SUFFIXES = {"mird": {".mat"}, "air": {".mat"}, "sofa": {".sofa"}, "folder": MEDIA_SUFFIXES}


@dataclass(frozen=True)
class MeasuredResponse:
    id: str
    layout: str
    paths: tuple[Path, ...]
    channels: int
    index: int = 0
    """The measurement within a SOFA file."""
    t60: float | None = None
    spacings_cm: tuple[float, ...] = ()
    """Between neighbouring microphones. Both are known only where the file states them."""
    order: tuple[int, ...] = ()
    """The channels that scenes take, the reference first; by default from the centre outward."""

    @property
    def taken(self) -> list[int]:
        return list(self.order) or central_channels(self.channels)

    @property
    def is_in_central_order(self) -> bool:
        return self.taken == central_channels(self.channels)

    def load(self, fs: int) -> Real:
        """`(channels, samples)` at the rate `fs`."""
        if self.layout == "mird":
            taps, own_fs = _read_mird(self.paths[0])[:2]
        elif self.layout == "air":
            (left, info), (right, _) = (_read_mat(path, "h_air", "air_info") for path in self.paths)
            taps, own_fs = np.stack([left, fit_length(right, len(left))]), float(info["fs"])
        elif self.layout == "sofa":
            sofa = read_sofa(self.paths[0])
            taps, own_fs = sofa.responses[self.index], sofa.fs
        else:
            taps, own_fs = read_audio(*self.paths)
        return resample(taps, own_fs, fs)


def list_responses(root: Path, layout: str, *, pattern: str = "*") -> list[MeasuredResponse]:
    """The responses in a file, or in a folder's files whose names match `pattern`."""
    paths = [root] if root.is_file() else find_files(root, _SUFFIXES[layout])
    base = root.parent if root.is_file() else root
    matching = [path for path in paths if Path(path.name.lower()).match(pattern.lower())]
    if layout == "folder":
        return _list_folder(base, matching)
    found = []
    for path in matching:
        name = path.relative_to(base).as_posix()
        if layout == "sofa":
            count, channels, _ = read_sofa(path).responses.shape
            for n in range(count):
                found.append(MeasuredResponse(f"{name}#{n}", layout, (path,), channels, n))
        elif layout == "air":
            found += [MeasuredResponse(name, layout, pair, 2) for pair in _air_pairs(path, paths)]
        else:
            taps, _, t60, spacings = _read_mird(path)
            found.append(MeasuredResponse(name, layout, (path,), len(taps), 0, t60, spacings))
    return found


def _list_folder(base: Path, paths: list[Path]) -> list[MeasuredResponse]:
    """Responses share no speech by which to tell an array, so its files must be named as one."""

    def is_array(files: list[Path]) -> bool:
        return all(names_a_microphone(path) and open_audio([path]).channels == 1 for path in files)

    named = {f[0].relative_to(base).as_posix(): f for f in by_recording(paths, is_array).values()}
    return [MeasuredResponse(n, "folder", f, open_audio(f).channels) for n, f in named.items()]


def central_channels(total: int) -> list[int]:
    """The microphones from the centre outward, so that sub-arrays share their reference."""
    return sorted(range(total), key=lambda m: (abs(2 * m + 1 - total), m))


def _air_pairs(path: Path, paths: list[Path]) -> list[tuple[Path, Path]]:
    """The left ear (channel 1) with its right ear (channel 0); nothing for other files."""
    match = re.fullmatch(r"(air_(?:binaural_)?[a-z_]+_)1(_[\d_]+\.mat)", path.name.lower())
    if not match:
        return []
    wanted = f"{match[1]}0{match[2]}"
    right = [p for p in paths if p.parent == path.parent and p.name.lower() == wanted]
    if not right:
        raise InputError(f"{path} has no right ear: {wanted} is missing beside it")
    return [(path, right[0])]


def _read_mat(path: Path, *names: str) -> list[Any]:
    try:
        content = io.loadmat(path, simplify_cells=True)
        return [content[name] for name in names]
    except Exception as error:  # SciPy raises many kinds on damaged files.
        raise InputError(f"{path} is no MATLAB file with {', '.join(names)}: {error!r}") from None


def _read_mird(path: Path) -> tuple[Real, float, float | None, tuple[float, ...]]:
    """The taps, their rate, the T60 and the spacings."""
    taps, simulation, meta = _read_mat(path, "impulse_response", "simpar", "metapar")
    named = re.search(r"reverberation_([\d.]+)s", path.name.lower())
    stored = re.search(r"[\d.]+", str(meta["reverberation"]))
    if named and stored and abs(float(named[1]) - float(stored[0])) > 0.005:
        raise InputError(f"{path} is mislabelled: it holds T60 {stored[0]} s. Use the original")
    spacings = re.findall(r"\d+\.?\d*", str(meta.get("mic_spacing", "")))
    if len(spacings) != taps.shape[1] - 1:
        in_name = re.search(r"_(\d+(?:-\d+)+)_", path.name)
        spacings = in_name[1].split("-") if in_name else []
    # No array is under a centimetre apart, so smaller values are in metres.
    centimetres = tuple(round(s * (100 if s < 1 else 1), 3) for s in map(float, spacings))
    return taps.T, float(simulation["fs"]), float(stored[0]) if stored else None, centimetres
