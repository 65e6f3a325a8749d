"""How each method is set up for a recording of which little is known."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, require_choice, require_number, warn
from ctfexp.methods.ctf.equalisation import MODEL_ERROR
from ctfexp.methods.ctf.pipeline import FRAME_MS, ctf, filter_ms_for

METHODS = ("ctf", "wpe", "cdr")
_SHORTEST_S = 0.25


@dataclass(frozen=True)
class Options:
    """See `ctfexp.dereverberate`."""

    method: str = "ctf"
    t60: float | None = None
    noise: Real | None = None
    reference_channel: int = 0
    estimator: str | None = None
    spacing_m: float | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        if self.t60 is not None:
            require_number("t60, in seconds,", self.t60, 0.01, 5)
        if self.spacing_m is not None:
            require_number("the spacing, in metres,", self.spacing_m, 0.001, 1.3)
        if self.method == "cdr" and self.estimator is not None:
            from ctfexp.methods.cdr import ESTIMATORS

            require_choice("estimator", self.estimator, ESTIMATORS)
            if self.estimator != "no_diffuse" and self.spacing_m is None:
                raise InputError(
                    f"the estimator '{self.estimator}' needs the microphones' distance in metres: "
                    "give --spacing (spacing_m= in Python), or use no_diffuse"
                )
        used_by = {"t60": "ctf wpe", "noise": "ctf", "estimator": "cdr", "spacing_m": "cdr"}
        for name, methods in used_by.items():
            if getattr(self, name) is not None and self.method not in methods.split():
                warn(f"the method {self.method} makes no use of {name}")


class Recipe(Protocol):
    least_channels: int

    def least_seconds(self, channels: int) -> float: ...

    def describe(self, channels: int, seconds: float) -> str:
        """What will be done to a block, with a warning if it is too short for the full filter."""

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real: ...


def make_recipe(options: Options, t60: float) -> Recipe:
    if options.method == "cdr":
        default = "no_doa" if options.spacing_m else "no_diffuse"
        return _Cdr(options.estimator or default, options.spacing_m)
    return _Wpe(t60) if options.method == "wpe" else _Ctf(t60, options.threads)


def _warn_if_shortened(used: int, wanted: int, unit: str, channels: int, seconds: float) -> None:
    if used < wanted:
        warn(
            f"{seconds:.2f} s of {channels} channel(s) is too little for a filter of {wanted} "
            f"{unit}; shortened to {used} {unit}"
        )


@dataclass
class _Ctf:
    t60: float
    threads: int | None
    least_channels: int = 2

    def least_seconds(self, channels: int) -> float:
        return _SHORTEST_S

    def filter_ms(self, channels: int, seconds: float) -> int:
        """Each tap costs four frames, and must be backed by eight, or by one per channel."""
        affordable = int((seconds * 4000 / FRAME_MS + 4) / (4 + max(8, channels)))
        return min(filter_ms_for(self.t60), FRAME_MS * max(1, affordable))

    def describe(self, channels: int, seconds: float) -> str:
        used = self.filter_ms(channels, seconds)
        _warn_if_shortened(used, filter_ms_for(self.t60), "ms", channels, seconds)
        return f"CTF filter of {used} ms"

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real:
        # The paper's allowance for model error suits its rooms. In a drier one it would be
        # spent on removing speech, so it fades out between T60 0.7 and 0.2 s.
        model_error = MODEL_ERROR * np.clip((self.t60 - 0.2) / 0.5, 0, 1) ** 2
        filter_ms = self.filter_ms(len(x), x.shape[1] / fs)
        return ctf(
            x, fs, filter_ms=filter_ms, noise=noise, model_error=model_error, threads=self.threads
        )


@dataclass
class _Wpe:
    t60: float
    least_channels: int = 1

    def least_seconds(self, channels: int) -> float:
        return max(_SHORTEST_S, self._seconds_per_tap(channels))

    def _seconds_per_tap(self, channels: int) -> float:
        """Four hops of 8 ms for each unknown; with fewer, WPE predicts the speech itself away."""
        return 4 * 0.008 * channels

    def taps(self, channels: int, seconds: float) -> tuple[int, int]:
        from ctfexp.methods.wpe import taps_for

        wanted = taps_for(self.t60, channels)
        return min(wanted, max(1, int(seconds / self._seconds_per_tap(channels)))), wanted

    def describe(self, channels: int, seconds: float) -> str:
        used, wanted = self.taps(channels, seconds)
        _warn_if_shortened(used, wanted, "taps", channels, seconds)
        return f"WPE with {used} taps"

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real:
        from ctfexp.methods.wpe import wpe

        return wpe(x, fs, taps=self.taps(len(x), x.shape[1] / fs)[0])


@dataclass
class _Cdr:
    estimator: str
    spacing_m: float | None
    least_channels: int = 2

    def least_seconds(self, channels: int) -> float:
        return _SHORTEST_S

    def describe(self, channels: int, seconds: float) -> str:
        return f"CDR ({self.estimator})" + (" on the first two" if channels > 2 else "")

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real:
        from ctfexp.methods.cdr import cdr, estimate_tdoa

        tdoa_s = estimate_tdoa(x, fs)
        if self.estimator == "no_diffuse" and abs(tdoa_s) < 3e-5:
            warn("the talker is straight ahead, where no_diffuse is blind; give the spacing")
        return cdr(x, fs, tdoa_s=tdoa_s, spacing_m=self.spacing_m, estimator=self.estimator)
