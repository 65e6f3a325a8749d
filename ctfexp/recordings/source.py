"""A recording as something that is read in blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from ctfexp.dsp.arrays import Real
from ctfexp.recordings.blocks import BLOCK_S, block_bounds, split
from ctfexp.recordings.screening import Screened, screen


@dataclass(frozen=True)
class Source:
    """A recording that can be read from its start more than once."""

    name: str
    fs: int
    channels: int
    samples: int
    chunks: Callable[[], Iterable[Real]]
    block_s: int = BLOCK_S

    @cached_property
    def bounds(self) -> list[tuple[int, int]]:
        return block_bounds(self.samples, self.fs, block_s=self.block_s)

    def blocks(self) -> Iterable[Screened]:
        """A lone block is kept for the second pass; more are read again, to bound memory."""
        return self._lone_block if len(self.bounds) == 1 else self._read()

    @cached_property
    def _lone_block(self) -> list[Screened]:
        return list(self._read())

    def _read(self) -> Iterator[Screened]:
        return (screen(block, self.fs) for block in split(self.chunks(), self.bounds))
