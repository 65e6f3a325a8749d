"""How each method is set up for a recording of which little is known."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ctfexp._wording import counted
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import InputError, require_choice, require_number, warn
from ctfexp.methods.ctf.equalisation import MODEL_ERROR
from ctfexp.methods.ctf.pipeline import filter_ms_for, longest_filter_ms
from ctfexp.recordings.blocks import BLOCK_S
from ctfexp.traits import traits_of

if TYPE_CHECKING:
    from ctfexp.methods._chain.batch import Chain
    from ctfexp.methods._chain.guidance import Guide
    from ctfexp.methods._guides import GivenGuide

_SHORTEST_S = 0.25
# WPE-MWF learns more from longer blocks. Their samples, in all channels, set its memory.
_LONGEST_BLOCK_S, _BLOCK_SAMPLES = 36, 2_000_000


class Unnamed(int):
    """A default that can be told from the same number, given by the user."""


class Listed(int):
    """A channel that a list of segments names. Its other channels have segments of their own."""


class _UnnamedMethod(str):
    """As `Unnamed`."""


FIRST_OR_BEST, CTF_OR_GUIDED = Unnamed(0), _UnnamedMethod("ctf")


@dataclass(frozen=True)
class Options:
    """See `ctfexp.dereverberate`."""

    method: str = "ctf"
    t60: float | None = None
    noise: Real | None = None
    reference_channel: int = FIRST_OR_BEST
    estimator: str | None = None
    spacing_m: float | None = None
    threads: int | None = None
    all_channels: bool = False
    guide: "Guide | None" = None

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
        for name in ("t60", "noise", "estimator", "spacing_m", "guide"):
            if getattr(self, name) is not None and not uses(self.method, name):
                warn(f"the method {self.method} makes no use of {name}")


class Description(NamedTuple):
    """What will be done to a block."""

    words: str
    shortened: str = ""
    """Why the filter is shorter than the room calls for, if it is."""


def method_and_guide(
    method: str, given: "GivenGuide | None", threads: int | None
) -> tuple[str, "Guide | None"]:
    """A guide alone implies the method that uses one."""
    if given is None:
        return method, None
    from ctfexp.methods._guides import as_guide

    return "wpe_mwf" if method is CTF_OR_GUIDED else method, as_guide(given, threads)


def make_recipe(options: Options, t60: float) -> "Recipe":
    return _RECIPES[options.method](options, t60)


def block_seconds(method: str, channels: int, fs: int) -> int:
    longest = _LONGEST_BLOCK_S if method == "wpe_mwf" else BLOCK_S
    return int(np.clip(_BLOCK_SAMPLES // (channels * fs), BLOCK_S, longest))


def uses(method: str, option: str) -> bool:
    return option in _RECIPES[method].uses


def _shortened(used: int, wanted: int, unit: str, channels: int, seconds: float) -> str:
    if used >= wanted:
        return ""
    return (
        f"{seconds:.2f} s of {counted(channels, 'channel')} is too little for a filter of {wanted} "
        f"{unit}; shortened to {used} {unit}"
    )


class Recipe(ABC):
    """The function `ctfexp.methods.NAME.NAME`, which is imported only when it is chosen."""

    uses: ClassVar[tuple[str, ...]] = ("t60",)

    def __init__(self, options: Options, t60: float) -> None:
        self.options, self.t60 = options, t60
        module = import_module(f"ctfexp.methods.{options.method}")
        self.function: Callable[..., Real] = getattr(module, options.method)
        self.least_channels = traits_of(self.function).least_channels

    def least_seconds(self, channels: int) -> float:
        return _SHORTEST_S

    @abstractmethod
    def describe(self, channels: int, seconds: float) -> Description: ...

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return {"t60": self.t60, "threads": self.options.threads}

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real:
        settings = self.settings(x, fs, noise)
        return self.function(x, fs, all_channels=self.options.all_channels, **settings)

    def chain(self, *, remembers: bool) -> "Chain | None":
        """What takes the place of `apply`, for a method that learns from block to block."""
        return None


class _Ctf(Recipe):
    uses = ("t60", "noise")

    def filter_ms(self, channels: int, seconds: float) -> int:
        return min(filter_ms_for(self.t60), longest_filter_ms(channels, seconds))

    def describe(self, channels: int, seconds: float) -> Description:
        used = self.filter_ms(channels, seconds)
        shortened = _shortened(used, filter_ms_for(self.t60), "ms", channels, seconds)
        return Description(f"CTF filter of {used} ms", shortened)

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return super().settings(x, fs, noise) | {
            "filter_ms": self.filter_ms(len(x), x.shape[1] / fs),
            "noise": noise,
            # The paper's allowance for model error suits its rooms. In a drier one it would be
            # spent on removing speech, so it fades out between T60 0.7 and 0.2 s.
            "model_error": MODEL_ERROR * np.clip((self.t60 - 0.2) / 0.5, 0, 1) ** 2,
        }


class _Wpe(Recipe):
    def least_seconds(self, channels: int) -> float:
        return max(_SHORTEST_S, self._seconds_per_tap(channels))

    def _seconds_per_tap(self, channels: int) -> float:
        """Four hops of 8 ms for each unknown; with fewer, WPE predicts the speech itself away."""
        return 4 * 0.008 * channels

    def taps(self, channels: int, seconds: float) -> tuple[int, int]:
        from ctfexp.methods.wpe import taps_for

        wanted = taps_for(self.t60, channels)
        return min(wanted, max(1, int(seconds / self._seconds_per_tap(channels)))), wanted

    def describe(self, channels: int, seconds: float) -> Description:
        used, wanted = self.taps(channels, seconds)
        shortened = _shortened(used, wanted, "taps", channels, seconds)
        return Description(f"WPE with {used} taps", shortened)

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return super().settings(x, fs, noise) | {"taps": self.taps(len(x), x.shape[1] / fs)[0]}


class _WpeMwf(Recipe):
    uses = ("t60", "guide")

    def describe(self, channels: int, seconds: float) -> Description:
        from ctfexp.methods._chain.prediction import tap_count

        used, wanted = (tap_count(self.t60, channels, s) for s in (seconds, BLOCK_S))
        # A few taps less are usual, and do no harm.
        shortened = _shortened(used, wanted, "taps", channels, seconds) if 2 * used < wanted else ""
        guided = " and a guide" * (self.options.guide is not None)
        return Description(f"WPE-MWF with {used} taps{guided}", shortened)

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return super().settings(x, fs, noise) | {"guide": self.options.guide}

    def chain(self, *, remembers: bool) -> "Chain":
        from ctfexp.methods._chain.batch import Chain

        threads = thread_count(self.options.threads)
        return Chain(self.t60, threads=threads, remembers=remembers, guide=self.options.guide)


class _Cdr(Recipe):
    uses = ("estimator", "spacing_m")

    @property
    def estimator(self) -> str:
        return self.options.estimator or ("no_doa" if self.options.spacing_m else "no_diffuse")

    def describe(self, channels: int, seconds: float) -> Description:
        return Description(f"CDR ({self.estimator})" + " on the first two" * (channels > 2))

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        from ctfexp.methods.cdr import estimate_tdoa

        tdoa_s = estimate_tdoa(x, fs)
        if self.estimator == "no_diffuse" and abs(tdoa_s) < 3e-5:
            warn("the talker is straight ahead, where no_diffuse is blind; give the spacing")
        return {"tdoa_s": tdoa_s, "spacing_m": self.options.spacing_m, "estimator": self.estimator}


_RECIPES: dict[str, type[Recipe]] = {"ctf": _Ctf, "wpe": _Wpe, "cdr": _Cdr, "wpe_mwf": _WpeMwf}
METHODS = tuple(_RECIPES)
