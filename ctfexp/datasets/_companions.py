"""What comes with a folder of recordings: their clean references, and their transcripts."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ctfexp.datasets._lists import TRANSCRIPT_FILES, read_by_id
from ctfexp.datasets._pairing import Partners
from ctfexp.datasets.recordings import Recording
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.errors import InputError
from ctfexp.files.search import audio_files_in, without_microphone


def partners_of(recordings: Sequence[Recording], root: Path, folder: Path) -> list[Path]:
    """Each one's file in `folder`, such as its reference."""
    files = audio_files_in(folder, beside=TRANSCRIPT_FILES)
    partners = Partners(folder, ((path.relative_to(folder), path) for path in files))
    try:
        return [partners.of(_name(recording, root)) for recording in recordings]
    except InputError as error:
        raise InputError(
            f"{error}. Give each recording one file of its own name, or leave it out with "
            "recordings.pattern"
        ) from None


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


def _spellings(path: Path) -> list[Path]:
    """With its microphone's number, and without."""
    return [path, path.with_stem(without_microphone(path.stem, bare_numbers=False) or path.stem)]


def _first(find: Callable[[Path], str | None], paths: Sequence[Path]) -> str | None:
    return next((text for text in map(find, paths) if text is not None), None)
