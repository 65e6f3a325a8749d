"""Decoded sound put where its timestamps say, so that it keeps its place against the picture."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ctfexp._wording import counted
from ctfexp.dsp.arrays import Real

# Timestamps are rounded, and those of live recordings jitter. Only a shift that lasts is real.
_LASTING_S = 0.5
_IN_SYNC_S, _WITHOUT_PICTURE_S = 0.004, 0.03
_CODEC_DELAY_S = 0.1
_LONGEST_OVERLAP_S = 0.25
_PIECE = 1 << 16


@dataclass
class Timeline:
    fs: int
    picture_s: float | None = None
    """When the picture starts, if there is one."""
    longest_s: float = np.inf
    start_s: float | None = None
    """The time of the first sample that `place` gives."""
    gaps: list[tuple[float, float]] = field(default_factory=list)
    """Each one's start and length, in seconds."""
    is_broken: bool = False

    def place(self, frames: Iterable[tuple[float | None, Real]]) -> Iterator[Real]:
        """Fill gaps with silence. Under a picture, also cut what overlaps, as at a joint."""
        return _spliced(self._moves(frames), keep=_LONGEST_OVERLAP_S * self.fs)

    def remarks(self) -> Iterator[str]:
        if self.gaps:
            yield (
                f"has {counted(len(self.gaps), 'gap')} in its sound, filled with silence: "
                f"{sum(s for _, s in self.gaps):.2f} s in all, from {self.gaps[0][0]:.2f} s on"
            )
        if self.picture_s is not None and self.start_s not in (None, self.picture_s):
            lead = self.picture_s - (self.start_s or 0)
            yield f"has sound that starts {lead:.2f} s before its picture; all of it is read"

    def _moves(self, frames: Iterable[tuple[float | None, Real]]) -> Iterator[tuple[int, Real]]:
        """Each piece, after the samples to insert before it, or if negative to cut."""
        position, explained = 0, None
        for piece, lateness in self._with_lateness(frames):
            if explained is None:
                explained = self._begin(lateness[0] / self.fs)
                move = shift = round(lateness[0] - explained)
            else:
                shift = _lasting([late - explained for late in lateness], self._tolerance)
                move = 0 if self._is_clock_set_back(shift) else shift
                if move > 0:
                    self.gaps.append((position / self.fs, move / self.fs))
            if move > self.longest_s * self.fs:
                self.is_broken = True
                return
            explained += shift  # The part of the lateness that has been dealt with.
            position += move + piece.shape[1]
            yield move, piece

    @property
    def _tolerance(self) -> float:
        return self.fs * (_WITHOUT_PICTURE_S if self.picture_s is None else _IN_SYNC_S)

    def _is_clock_set_back(self, shift: int) -> bool:
        """Only a short overlap under a picture is padding. Any other is sound, and stays."""
        return shift < 0 and (self.picture_s is None or -shift > _LONGEST_OVERLAP_S * self.fs)

    def _begin(self, sound_s: float) -> float:
        """Time starts with the picture, unless more than a codec's delay of sound precedes it."""
        self.start_s = sound_s
        if self.picture_s is not None and sound_s > self.picture_s - _CODEC_DELAY_S:
            self.start_s = self.picture_s
        return self.start_s * self.fs

    def _with_lateness(
        self, frames: Iterable[tuple[float | None, Real]]
    ) -> Iterator[tuple[Real, list[float]]]:
        """Each piece, and by how many samples it and the next ones are stamped after their turn."""
        ahead: deque[tuple[Real, float, int]] = deque()
        count, lateness = 0, 0.0
        for time, piece in frames:
            lateness = lateness if time is None else time * self.fs - count
            ahead.append((piece, lateness, count))
            count += piece.shape[1]
            if count - ahead[0][2] > _LASTING_S * self.fs and len(ahead) > 2:
                yield ahead[0][0], [late for _, late, _ in ahead]
                ahead.popleft()
        while ahead:
            yield ahead[0][0], [late for _, late, _ in ahead]
            ahead.popleft()


def _spliced(moves: Iterable[tuple[int, Real]], keep: float) -> Iterator[Real]:
    """The last `keep` samples are held back, as those to cut are the padding before a joint."""
    held: deque[Real] = deque()
    surplus = 0
    for move, piece in moves:
        if move > 0:
            yield from _emptied(held, 0)
            yield from _silence(len(piece), move)
        surplus += max(0, -move)
        if surplus and held:
            piece = _without_quietest(np.hstack([*held, piece]), piece.shape[1], surplus)
            surplus = 0
            held.clear()
        # At the very start nothing is held, and the surplus may outlast several pieces.
        piece, surplus = piece[:, surplus:], max(0, surplus - piece.shape[1])
        if piece.size:
            held.append(piece)
        yield from _emptied(held, keep)
    yield from _emptied(held, 0)


def _silence(channels: int, samples: int) -> Iterator[Real]:
    return (np.zeros((channels, min(_PIECE, samples - n))) for n in range(0, samples, _PIECE))


def _lasting(errors: list[float], tolerance: float) -> int:
    """The part of the first error that all the next share, if that is beyond the tolerance."""
    if min(errors) > tolerance:
        return round(min(errors))
    has_settled = len(errors) > 2 and min(errors[:3]) > errors[0] - tolerance / 4
    return round(max(errors)) if max(errors) < -tolerance and has_settled else 0


def _without_quietest(x: Real, after: int, count: int) -> Real:
    """Cut `count` samples at a joint that lies `after` from the end. Padding is nearly silent."""
    count = min(count, x.shape[1])
    joint, energy = x.shape[1] - after, np.r_[0, np.cumsum(np.sum(x**2, axis=0))]
    starts = np.arange(max(0, joint - count), min(joint, x.shape[1] - count) + 1)
    start = starts[np.argmin(energy[starts + count] - energy[starts])]
    return np.hstack([x[:, :start], x[:, start + count :]])


def _emptied(pieces: deque[Real], keep: float) -> Iterator[Real]:
    """Take pieces from the front for as long as `keep` samples remain."""
    held = sum(piece.shape[1] for piece in pieces)
    while pieces and held - pieces[0].shape[1] >= keep:
        held -= pieces[0].shape[1]
        yield pieces.popleft()
