"""What the methods share that learn from one block of a recording to the next."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Indices, Real, as_channels, require_rate
from ctfexp.dsp.compiled import thread_count
from ctfexp.dsp.decay import estimate_t60
from ctfexp.methods.chain.averages import CovarianceSum
from ctfexp.methods.chain.guidance import Guide
from ctfexp.methods.chain.places import PlaceTracker, Turn
from ctfexp.methods.chain.prediction import PlacePredictor, tap_count
from ctfexp.methods.chain.settings import ChainSettings
from ctfexp.methods.guides import GivenGuide, as_guide
from ctfexp.traits import Setup, shortening

ByPlace = dict[int, CovarianceSum]
_USUAL_BLOCK_S = 10  # A filter counts as shortened against that of so much sound.


@dataclass
class Chain(ABC):
    """With `remembers`, a place's filters are learnt from the earlier blocks too."""

    t60: float
    settings: ChainSettings
    threads: int = 1
    remembers: bool = True
    guide: Guide | None = None

    def __post_init__(self) -> None:
        self.turns: list[Turn] = []
        """Of the last block."""
        self.places = PlaceTracker(self.settings)
        self.predictor = PlacePredictor(self.t60, self.settings, self.threads)
        self.covariances: dict[str, ByPlace] = defaultdict(lambda: defaultdict(CovarianceSum))
        """The beamformer's, by what they are of."""

    def begin(self, labels: Indices, shape: tuple[int, ...]) -> None:
        """With each frame's place, in a block of that shape."""
        self._counts = Counter(labels.tolist())
        self.predictor.begin(self._counts, shape, self.places.known if self.remembers else ())

    def end(self) -> None:
        """A place's past fades by how much it has just spoken. Only known places are kept."""
        settings = self.settings
        self.predictor.fade(self._counts, self.places.known)
        for sums in self.covariances.values():
            for place in list(sums):
                kept = settings.frames.kept_after(self._counts[place], settings.direction_memory_s)
                sums[place] = sums[place].faded(kept)
                if place not in self.places.known:
                    del sums[place]

    @abstractmethod
    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        """The first `rows` of a block `(channels, samples)`. Every block has the same channels.

        With `turns`, the places are not looked for.
        """


def in_one_piece(
    kind: type[Chain],
    x: Real,
    fs: int,
    t60: float | None,
    threads: int | None,
    guide: GivenGuide | None = None,
    all_channels: bool = False,
    turns: Sequence[Turn] | None = None,
    **own: Any,
) -> Real:
    """`own` are further fields of the chain."""
    require_rate(fs)
    x, threads = as_channels(x), thread_count(threads)
    guide = None if guide is None else as_guide(guide, threads)
    if not x.any():
        return np.zeros(x.shape if all_channels else x.shape[1])
    chain = kind(t60 or estimate_t60(x, fs), threads=threads, remembers=False, guide=guide, **own)
    y = chain.process(x, fs, len(x) if all_channels else 1, turns)
    return y if all_channels else y[0]


def chain_setup(
    name: str, settings: ChainSettings, channels: int, seconds: float, t60: float, **options: Any
) -> Setup:
    used, wanted = (tap_count(t60, channels, s, settings) for s in (seconds, _USUAL_BLOCK_S))
    # A few taps less are usual, and do no harm.
    shortened = shortening(used, wanted, "taps", channels, seconds) if 2 * used < wanted else ""
    guided = " and a guide" if options["guide"] else ""
    return Setup({"t60": t60, **options}, f"{name} with up to {used} taps{guided}", shortened)
