"""What is said in an audio file."""

import re
from pathlib import Path

from ctfexp.files.text import read_text


def find_transcript(audio: Path) -> str | None:
    """From a text file of the same name, as in TIMIT, or from LibriSpeech's list of the chapter."""
    for stem in dict.fromkeys(
        [
            audio.stem,
            Path(audio.stem).stem if audio.name.lower().endswith(".wav.wav") else audio.stem,
        ]
    ):
        for suffix in (".txt", ".TXT", ".lab"):
            if (path := audio.with_name(stem + suffix)).is_file():
                return read_transcript(path)
    chapter = audio.with_name(f"{audio.stem.rpartition('-')[0]}.trans.txt")
    if chapter.is_file():
        for line in read_text(chapter).splitlines():
            if (words := line.split())[:1] == [audio.stem]:
                return " ".join(words[1:])
    return None


def read_transcript(path: Path) -> str:
    """The words, without the first and last sample that TIMIT puts in front."""
    return " ".join(re.sub(r"\A\s*0\s+\d{4,}\s", "", read_text(path)).split())
