"""Headers that do not state their file's length."""

from pathlib import Path

from ctfexp.errors import InputError

UNKNOWN_SIZE = 0x7F000000
"""Recorders that stream WAV cannot know the size, and write a number about this large or larger."""


def longer_than_stated(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, or is several files joined: it holds more than its header says, and "
        "the rest does not look like its sound. Copy it again, or split it"
    )
