"""What is said in an audio file."""

from pathlib import Path

from ctfexp.datasets._markup import words_of
from ctfexp.files.text import read_text

_SUFFIXES = (".txt", ".TXT", ".lab", ".srt", ".SRT", ".vtt", ".VTT")


def find_transcript(audio: Path) -> str | None:
    """From a text or subtitle file of the same name, or from LibriSpeech's list of the chapter."""
    for stem in dict.fromkeys(
        [
            audio.stem,
            Path(audio.stem).stem if audio.name.lower().endswith(".wav.wav") else audio.stem,
        ]
    ):
        for suffix in _SUFFIXES:
            if (path := audio.with_name(stem + suffix)).is_file():
                return read_transcript(path)
    chapter = audio.with_name(f"{audio.stem.rpartition('-')[0]}.trans.txt")
    if chapter.is_file():
        for line in read_text(chapter).splitlines():
            if (words := line.split())[:1] == [audio.stem]:
                return " ".join(words[1:])
    return None


def read_transcript(path: Path) -> str:
    """The words of plain text, of subtitles, or of lines with times or speakers' names."""
    return words_of(read_text(path), path)
