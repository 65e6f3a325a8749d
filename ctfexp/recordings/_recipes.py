"""How each method is set up for a recording of which little is known, and its own options.

The command line's help reads this module, so all that is slow to import is imported late.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ctfexp._wording import counted
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import InputError, require_choice, require_number, warn
from ctfexp.traits import traits_of

if TYPE_CHECKING:
    from ctfexp.dsp.arrays import Real
    from ctfexp.methods._chain.batch import BlockMethod
    from ctfexp.methods._chain.guidance import Guide
    from ctfexp.methods._chain.settings import Settings
    from ctfexp.methods._guides import GivenGuide

_SHORTEST_S = 0.25
# The chains learn more from longer blocks. Their samples, in all channels, set their memory.
_LONGEST_BLOCK_S, _BLOCK_SAMPLES = 36, 2_000_000


class Unnamed(int):
    """A default that can be told from the same number, given by the user."""


class Listed(int):
    """A channel that a list of segments names. Its other channels have segments of their own."""


FIRST_OR_BEST = Unnamed(0)


class Option(NamedTuple):
    """A method's own: a keyword of `ctfexp.dereverberate`, and a flag of `ctfexp enhance`."""

    name: str
    flag: str
    kind: type
    metavar: str
    help: str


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
    guide: Guide | None = None
    own: Mapping[str, Any] = field(default_factory=dict)
    """By the name of an `Option`. The two that have fields may stand in either place."""

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        for name in self.own:
            require_choice("option", name, (option.name for option in OWN_OPTIONS))
        if self.t60 is not None:
            require_number("t60, in seconds,", self.t60, 0.01, 5)
        if self.value("spacing_m") is not None:
            require_number("the spacing, in metres,", self.value("spacing_m"), 0.001, 1.3)
        _RECIPES[self.method].check(self)
        for name in ("t60", "noise", "guide", *(option.name for option in OWN_OPTIONS)):
            if self.value(name) is not None and not uses(self.method, name):
                warn(f"the method {self.method} makes no use of {name}")

    def value(self, name: str) -> Any:
        """None if it was not given."""
        return self.own.get(name, getattr(self, name, None))


class Description(NamedTuple):
    """What will be done to a block."""

    words: str
    shortened: str = ""
    """Why the filter is shorter than the room calls for, if it is."""


def method_and_guide(
    method: str | None, given: GivenGuide | None, threads: int | None
) -> tuple[str, Guide | None]:
    """Without a method's name it is `ctf`, or `wpe_mwf` if there is a guide."""
    if given is None:
        return "ctf" if method is None else method, None
    from ctfexp.methods._guides import as_guide

    return "wpe_mwf" if method is None else method, as_guide(given, threads)


def make_recipe(options: Options, t60: float) -> Recipe:
    return _RECIPES[options.method](options, t60)


def block_seconds(method: str, channels: int, fs: int) -> int:
    from ctfexp.recordings.blocks import BLOCK_S

    longest = _LONGEST_BLOCK_S if issubclass(_RECIPES[method], _Chained) else BLOCK_S
    return min(max(_BLOCK_SAMPLES // (channels * fs), BLOCK_S), longest)


def uses(method: str, option: str) -> bool:
    recipe = _RECIPES[method]
    return option in (*recipe.uses, *(own.name for own in recipe.own))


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
    own: ClassVar[tuple[Option, ...]] = ()

    def __init__(self, options: Options, t60: float) -> None:
        self.options, self.t60 = options, t60
        module = import_module(f"ctfexp.methods.{options.method}")
        self.function: Callable[..., Real] = getattr(module, options.method)
        self.least_channels = traits_of(self.function).least_channels

    @staticmethod  # noqa: B027
    def check(options: Options) -> None:
        """Refuse wrong values of its own options, before any file is read."""

    def least_seconds(self, channels: int) -> float:
        return _SHORTEST_S

    @abstractmethod
    def describe(self, channels: int, seconds: float) -> Description: ...

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return {"t60": self.t60, "threads": self.options.threads}

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real:
        settings = self.settings(x, fs, noise)
        return self.function(x, fs, all_channels=self.options.all_channels, **settings)

    def chain(self, *, remembers: bool) -> BlockMethod | None:
        """What takes the place of `apply`, for a method that learns from block to block."""
        return None


class _Ctf(Recipe):
    uses = ("t60", "noise")
    own = (
        Option(
            "filter_ms", "--filter-ms", float, "MS", "the filter's length (default: half of T60)"
        ),
    )

    @staticmethod
    def check(options: Options) -> None:
        if options.value("filter_ms") is not None:
            require_number("the filter's length, in ms,", options.value("filter_ms"), 64, 2048)

    def filter_ms(self, channels: int, seconds: float) -> tuple[int, int]:
        """That which is used, and that which is wanted."""
        from ctfexp.methods.ctf.pipeline import FRAME_MS, filter_ms_for, longest_filter_ms

        given = self.options.value("filter_ms")
        wanted = FRAME_MS * round(given / FRAME_MS) if given else filter_ms_for(self.t60)
        return min(wanted, longest_filter_ms(channels, seconds)), wanted

    def describe(self, channels: int, seconds: float) -> Description:
        used, wanted = self.filter_ms(channels, seconds)
        shortened = _shortened(used, wanted, "ms", channels, seconds)
        return Description(f"CTF filter of {used} ms", shortened)

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        from ctfexp.methods.ctf.equalisation import MODEL_ERROR

        return super().settings(x, fs, noise) | {
            "filter_ms": self.filter_ms(len(x), x.shape[1] / fs)[0],
            "noise": noise,
            # The paper's allowance for model error suits its rooms. In a drier one it would be
            # spent on removing speech, so it fades out between T60 0.7 and 0.2 s.
            "model_error": MODEL_ERROR * min(max((self.t60 - 0.2) / 0.5, 0), 1) ** 2,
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


class _Chained(Recipe):
    """A method that learns from block to block."""

    uses = ("t60", "guide")

    @abstractmethod
    def chain_settings(self) -> Settings: ...

    def describe(self, channels: int, seconds: float) -> Description:
        from ctfexp.methods._chain.prediction import tap_count
        from ctfexp.recordings.blocks import BLOCK_S

        settings = self.chain_settings()
        used, wanted = (tap_count(self.t60, channels, s, settings) for s in (seconds, BLOCK_S))
        # A few taps less are usual, and do no harm.
        shortened = _shortened(used, wanted, "taps", channels, seconds) if 2 * used < wanted else ""
        name = self.options.method.upper().replace("_", "-")
        guided = " and a guide" if self.options.guide else ""
        return Description(f"{name} with up to {used} taps{guided}", shortened)

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return super().settings(x, fs, noise) | {"guide": self.options.guide}

    def shared(self, remembers: bool) -> dict[str, Any]:
        """What every chain is given."""
        threads = thread_count(self.options.threads)
        return {"threads": threads, "remembers": remembers, "guide": self.options.guide}


class _WpeMwf(_Chained):
    def chain_settings(self) -> Settings:
        from ctfexp.methods._chain.settings import BATCH

        return BATCH

    def chain(self, *, remembers: bool) -> BlockMethod:
        from ctfexp.methods._chain.batch import Chain

        return Chain(self.t60, **self.shared(remembers))


class _Wpd(_Chained):
    own = (
        Option("postfilter", "--postfilter", float, "X", "its strength, from 0 to 1 (default: 1)"),
    )

    @staticmethod
    def check(options: Options) -> None:
        if options.value("postfilter") is not None:
            require_number("the postfilter's strength", options.value("postfilter"), 0, 1)

    @property
    def strength(self) -> float:
        given = self.options.value("postfilter")
        return 1.0 if given is None else float(given)

    def chain_settings(self) -> Settings:
        from ctfexp.methods._chain.settings import WPD

        return WPD

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        return super().settings(x, fs, noise) | {"postfilter": self.strength}

    def chain(self, *, remembers: bool) -> BlockMethod:
        from ctfexp.methods._chain.convolutional import ConvolutionalChain

        return ConvolutionalChain(self.t60, strength=self.strength, **self.shared(remembers))


class _Cdr(Recipe):
    uses = ()
    own = (
        Option("estimator", "--estimator", str, "NAME", "no_diffuse, unbiased, robust or no_doa"),
        Option("spacing_m", "--spacing", float, "M", "the microphones' distance in metres"),
    )

    @staticmethod
    def check(options: Options) -> None:
        from ctfexp.methods.cdr import ESTIMATORS

        if (estimator := options.value("estimator")) is None:
            return
        require_choice("estimator", estimator, ESTIMATORS)
        if estimator != "no_diffuse" and options.value("spacing_m") is None:
            raise InputError(
                f"the estimator '{estimator}' needs the microphones' distance in metres: "
                "give --spacing (spacing_m= in Python), or use no_diffuse"
            )

    @property
    def estimator(self) -> str:
        default = "no_doa" if self.options.value("spacing_m") else "no_diffuse"
        return str(self.options.value("estimator") or default)

    def describe(self, channels: int, seconds: float) -> Description:
        return Description(
            f"CDR ({self.estimator})" + (" on the first two" if channels > 2 else "")
        )

    def settings(self, x: Real, fs: int, noise: Real | None) -> dict[str, Any]:
        from ctfexp.methods.cdr import estimate_tdoa

        tdoa_s = estimate_tdoa(x, fs)
        if self.estimator == "no_diffuse" and abs(tdoa_s) < 3e-5:
            warn("the talker is straight ahead, where no_diffuse is blind; give the spacing")
        spacing_m = self.options.value("spacing_m")
        return {"tdoa_s": tdoa_s, "spacing_m": spacing_m, "estimator": self.estimator}


_RECIPES: dict[str, type[Recipe]] = {"ctf": _Ctf, "wpe": _Wpe, "cdr": _Cdr, "wpe_mwf": _WpeMwf}
_RECIPES |= {"wpd": _Wpd}
METHODS = tuple(_RECIPES)
OWN_OPTIONS = {option: method for method in METHODS for option in _RECIPES[method].own}
"""With the method whose it is."""
