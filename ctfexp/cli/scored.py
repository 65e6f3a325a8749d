"""What `ctfexp score` is given: files, folders and lists, as sounds that are paired by name."""

import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ctfexp.datasets._lists import TRANSCRIPT_FILES
from ctfexp.datasets._pairing import Partners
from ctfexp.dsp.arrays import Real
from ctfexp.files._kaldi import Segment, is_scp, read_entries
from ctfexp.files.reader import open_audio
from ctfexp.files.search import audio_files_in
from ctfexp.metrics._checking import one_channel
from ctfexp.metrics.sounds import Samples, Sound, StoredSignal


@dataclass(frozen=True)
class Item:
    paths: tuple[Path, ...]
    name: Path
    """By which it is paired."""
    listing: Path | None = None
    segment: Segment | None = None

    @property
    def id(self) -> str | None:
        return self.name.stem if self.listing else None

    @property
    def label(self) -> str:
        is_a_file = len(self.paths) == 1 and not self.segment
        return str(self.paths[0] if is_a_file else self.id)


def expand(given: Path) -> list[Item]:
    if is_scp(given):
        return [
            Item(entry.paths, Path(f"{(segment or entry).id}.wav"), given, segment)
            for entry in read_entries(given)
            for segment in entry.segments or [None]
        ]
    if not given.is_dir():
        return [Item((given,), Path(given.name))]
    found = audio_files_in(given, beside=TRANSCRIPT_FILES)
    return [Item((path,), path.relative_to(given)) for path in found]


def pairing(reference: Path | None) -> Callable[[Item], Item | None]:
    if reference is None:
        return lambda item: None
    references = expand(reference)
    if not (reference.is_dir() or is_scp(reference)):
        open_audio([reference])
        return lambda item: references[0]

    partners = Partners(reference, ((each.name, each) for each in references))
    return lambda item: partners.of(item.name)


class Reader(ExitStack):
    """Keeps the last recording of each role on disk, as its segments follow each other."""

    def __init__(self, stored: Callable[[Path], Path]) -> None:
        super().__init__()
        self._stored = stored
        self._files: dict[str, ExitStack] = defaultdict(lambda: self.enter_context(ExitStack()))
        self._last: dict[str, tuple[object, Sound]] = {}

    def sound(self, item: Item, role: str, channel: int | None) -> Sound:
        """`role` is the option that chooses the channel, from one."""
        listed = item.segment if channel is None else None
        if listed and listed.channel is not None:
            channel = listed.channel + 1
        if self._last.get(role, [None])[0] != (item.paths, channel):
            self._last.pop(role, None)
            self._files[role].close()
            file = self._files[role].enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            audio = open_audio(list(map(self._stored, item.paths)))
            if listed:
                listed.require_channel(audio.channels, audio.name)
            samples = StoredSignal(one_channel(audio, channel, role), file)
            self._last[role] = (item.paths, channel), Sound(samples, audio.fs)
        whole = self._last[role][1]
        if not item.segment:
            return whole
        bounds = item.segment.bounds(whole.fs, len(whole.samples), item.paths[0])
        return Sound(_Stretch(whole.samples, *bounds), whole.fs)


@dataclass(frozen=True)
class _Stretch:
    whole: Samples
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, part: slice) -> Real:
        start, stop, _ = part.indices(len(self))
        return self.whole[self.start + start : self.start + stop]
