"""What comes with a folder of recordings: their clean references, and their transcripts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from ctfexp.datasets._lists import TRANSCRIPT_FILES, read_by_id
from ctfexp.datasets.recordings import Recording
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.errors import InputError
from ctfexp.files.search import audio_files_in, without_microphone


def references_of(recordings: Sequence[Recording], root: Path, folder: Path) -> list[Path]:
    """Each one's file in `folder`, by the path within both folders, or else by the name alone.

    A microphone's number is ignored only where nothing else fits.
    """
    index = defaultdict(list)
    for path in audio_files_in(folder, beside=TRANSCRIPT_FILES):
        for key in _keys(path.relative_to(folder)):
            index[key].append(path)

    def find(recording: Recording) -> Path:
        name = _name(recording, root)
        matches = next((index[key] for key in _keys(name) if key in index), [])
        if len(matches) != 1:
            raise InputError(
                f"{folder} has {len(matches) or 'no'} files named like {name}. Give each recording "
                "one reference of its own name, or leave it out with recordings.pattern"
            )
        return matches[0]

    return list(map(find, recordings))


def transcripts_of(
    recordings: Sequence[Recording], root: Path, given: Path | None, references: Sequence[Path]
) -> list[str | None]:
    """From a `given` folder or list; else from beside each recording or its reference."""
    if given is None:
        clean = references or [recording.paths[0] for recording in recordings]
        return [
            _first(find_transcript, [*_spellings(recording.paths[0]), reference])
            for recording, reference in zip(recordings, clean, strict=True)
        ]
    names = [_spellings(_name(recording, root)) for recording in recordings]
    if given.is_dir():
        places = ([given / n for n in own] + [given / n.name for n in own] for own in names)
        found = [_first(find_transcript, each) for each in places]
    elif by_id := read_by_id(given, {name.stem for own in names for name in own}):
        found = [_first(lambda name: by_id.get(name.stem), own) for own in names]
    else:
        raise InputError(f"{given} must have a line `ID WORDS` for each recording, or be a folder")
    if None in found:
        raise InputError(
            f"{given} has no transcript for {names[found.index(None)][0].stem}. Check the ids"
        )
    return found


def _name(recording: Recording, root: Path) -> Path:
    return recording.paths[0].relative_to(root)


def _keys(name: Path) -> list[tuple[int, str]]:
    array = without_microphone(name.stem, bare_numbers=False)
    within = name.parent.as_posix()
    return list(enumerate([f"{within}/{name.stem}", name.stem, f"{within}/{array}", array]))


def _spellings(path: Path) -> list[Path]:
    """With its microphone's number, and without."""
    return [path, path.with_stem(without_microphone(path.stem, bare_numbers=False) or path.stem)]


def _first(find: Callable[[Path], str | None], paths: Sequence[Path]) -> str | None:
    return next((text for text in map(find, paths) if text is not None), None)
