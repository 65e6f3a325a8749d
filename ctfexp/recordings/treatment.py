"""What was decided for a recording, and its application block by block."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.recordings._bleed import without_bleed
from ctfexp.recordings._blockwise import Enhancer, Turn
from ctfexp.recordings._output import Output
from ctfexp.recordings.blocks import join, split
from ctfexp.recordings.recipes import Recipe
from ctfexp.recordings.source import Source


@dataclass(frozen=True)
class Treatment:
    """The treatment of one talker's microphone, with the channels that help it."""

    source: Source
    recipe: Recipe
    channels: list[int]
    """The usable ones, the reference first."""
    noise: Real | None
    summary: str
    all_channels: bool = False
    others: tuple["Treatment", ...] = ()
    """Of further microphones, whose output is added."""
    untouched: Source | None = None
    """The channels that hear no talker, which `all_channels` hands on as they are."""
    _output: Output | None = None
    _borrowed: tuple[int, ...] = ()
    """Channels of `source` whose output another treatment gives."""
    _rivals: Source | None = None
    _suspicions: dict[int, float] = field(default_factory=dict)
    """By the rows of `_rivals` that bleed into this microphone."""
    _copies: dict[int, int] = field(default_factory=dict)
    """Channels that were dropped as coded copies, and of which."""
    _floor: list[Turn] = field(default_factory=list)
    """Of several microphones: which one's talker speaks."""
    _places: list[Turn] = field(default_factory=list, compare=False)
    """What the last call of `pieces` found."""

    @property
    def _turns(self) -> list[Turn]:
        return self._floor or self._places

    def pieces(self) -> Iterator[Real]:
        """The enhanced signal, in consecutive pieces `(samples,)` or `(channels, samples)`."""
        source = self.source
        parts = [each._blocks() for each in (self, *self.others)]
        extra = [split(self.untouched.chunks(), source.bounds)] if self.untouched else []
        blocks = (sum(rest, first) for first, *rest in zip(*parts, *extra, strict=True))
        return join(blocks, len(source.bounds), source.fs)

    def _blocks(self) -> Iterator[Real]:
        self._places.clear()
        source = self.source
        enhancer = Enhancer(source, self.recipe, self.channels, self.noise, self.all_channels)
        rivals = split(self._rivals.chunks(), source.bounds) if self._rivals else None
        for block, (start, _) in zip(source.blocks(), source.bounds, strict=True):
            output = enhancer.enhance(block, start)
            self._places[:] = enhancer.turns
            if self.all_channels:
                output[list(self._borrowed)] = 0
                for m, n in self._copies.items():
                    output[m] = ratio(block.covariance[m, n], block.covariance[n, n]) * output[n]
            elif rivals and self.channels:
                raw, shares = next(rivals), np.array(list(self._suspicions.values()))
                raw = raw - raw.mean(axis=1, keepdims=True)
                own, others = raw[self.channels[0]], raw[list(self._suspicions)]
                output = without_bleed(output, own, others, shares, source.fs)
            yield output
