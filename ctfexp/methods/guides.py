"""What a user may give as a guide, and the small network GTCRN (Rong et al., ICASSP 2024)."""

import os
from collections.abc import Callable
from functools import lru_cache
from importlib import util
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ctfexp.catalogue import download_folder
from ctfexp.dsp.arrays import Complex, Real, as_channels, fit_length, ratio
from ctfexp.dsp.compiled import for_each_slice, thread_count
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, MissingExtraError
from ctfexp.files.paths import checksum
from ctfexp.methods.chain.guidance import Guide, ask
from ctfexp.traits import Fetched, with_traits

GivenGuide = Guide | str | Path
"""A function, the path of GTCRN's ONNX file, or `gtcrn` for the file that was fetched."""


NAME = "gtcrn"
"""Stands for the file that `ctfexp fetch gtcrn` gets."""
_FILE = "gtcrn_simple.onnx"
_FS, _FRAME, _HOP = 16000, 512, 256
_INPUTS = {
    "mix": [1, 257, 1, 2],
    "conv_cache": [2, 1, 16, 16, 33],
    "tra_cache": [2, 3, 1, 1, 16],
    "inter_cache": [2, 1, 33, 16],
}
_TOP_BINS = slice(128, 240)
"""4 to 7.5 kHz. What the network keeps there is kept of all that lies above its own band."""
_PIECE = 750  # Frames, and so 12 s. Pieces run side by side.
_RUN_UP = 96  # Frames before a piece, in which the network learns the noise.


def as_guide(given: GivenGuide, threads: int | None) -> Guide:
    if isinstance(given, str | os.PathLike):
        return Gtcrn(given, thread_count(threads))
    if not callable(given):
        raise InputError(
            f"the guide must be '{NAME}', the path of its ONNX file, or a function of a "
            f"signal and its rate, not {type(given).__name__}"
        )
    return given


def weights_in(parameter: str) -> Callable[[dict[str, Any], bool], Fetched]:
    """For experiments, which record the weights' checksum and file their scores under it."""

    def fetch(settings: dict[str, Any], download: bool) -> Fetched:
        if (given := settings[parameter]) is None:
            return {}, {}
        as_guide(given, 1)  # Refuses a wrong file before any work.
        path = _locate(given)
        return {parameter: str(path)}, {"name": "GTCRN", "sha256": checksum(path)}

    return fetch


@with_traits(fetch=weights_in("weights"))
def gtcrn(x: Real, fs: int, *, weights: str = NAME, threads: int | None = None) -> Real:
    """The network's own output for the first channel, at the level that suits it best."""
    first = as_channels(x)[0]
    return ask(as_guide(weights, threads), first, fs) if first.any() else first


class Gtcrn:
    """A guide, run from its authors' ONNX file. `weights` is a path, or `NAME`."""

    def __init__(self, weights: str | Path, threads: int = 1) -> None:
        self._network, self._threads = _network(_locate(weights)), threads

    def __call__(self, x: Real, fs: int) -> Real:
        low = resample(x, fs, _FS)
        transform = signal.ShortTimeFFT(np.sqrt(signal.get_window("hann", _FRAME)), _HOP, _FS)
        transform.phase_shift = None
        given = transform.stft(fit_length(low, max(len(low), _FRAME)))
        cleaned = self._denoise(given)
        y = fit_length(resample(transform.istft(cleaned), _FS, fs), len(x))
        if fs > _FS:
            tops = (np.linalg.norm(each[_TOP_BINS], axis=0) for each in (cleaned, given))
            kept = np.minimum(ratio(*tops), 1)
            above = x - fit_length(resample(low, _FS, fs), len(x))
            y += above * np.interp(np.arange(len(x)) * _FS / (fs * _HOP), range(len(kept)), kept)
        return y

    def _denoise(self, spectra: Complex) -> Complex:
        """`(bins, frames)`. The first piece takes its run-up from the end."""
        frames = np.stack([spectra.real.T, spectra.imag.T], axis=-1).astype(np.float32)
        cleaned = np.empty_like(frames)

        def run(piece: slice) -> None:
            states = {name: np.zeros(shape, np.float32) for name, shape in _INPUTS.items()}
            for t in range(max(piece.start - _RUN_UP, -len(frames)), piece.stop):
                states["mix"] = np.ascontiguousarray(frames[t, None, :, None])
                states = dict(zip(_INPUTS, self._network.run(None, states), strict=True))
                if t >= piece.start:
                    cleaned[t] = states["mix"][0, :, 0]

        for_each_slice(run, len(frames), _PIECE, self._threads)
        return np.asarray(cleaned[..., 0].T + 1j * cleaned[..., 1].T, complex)


def _locate(weights: str | Path) -> Path:
    """The file, or an error that gives the commands which supply all that is missing."""
    is_fetched = isinstance(weights, str) and weights == NAME
    path = download_folder() / NAME / _FILE if is_fetched else Path(weights).expanduser()
    if not (is_fetched or path.is_file()):
        raise InputError(
            f"there is no file {path}. Name GTCRN's {_FILE}, or run `ctfexp fetch {NAME}` and "
            f"name the guide {NAME}"
        )
    remedies = []
    if not util.find_spec("onnxruntime"):
        remedies += ["the extra `guide`. In the project's folder, run pip install '.[guide]'"]
    if not path.is_file():
        remedies += [f"its weights. Run `ctfexp fetch {NAME}`"]
    if remedies:
        raise MissingExtraError("GTCRN needs " + ". It also needs ".join(remedies))
    return path.absolute()


def _network(path: Path) -> Any:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        network = _session(content)
    except Exception:  # ONNX Runtime's errors share no narrower class.
        raise InputError(f"{path} is not a whole ONNX file. Get {_FILE} again") from None
    if {each.name: each.shape for each in network.get_inputs()} != _INPUTS:
        raise InputError(
            f"{path} is not GTCRN's streaming model, {_FILE}. To use another network, pass a "
            "function as the guide in Python"
        )
    return network


@lru_cache(maxsize=2)
def _session(content: bytes) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
