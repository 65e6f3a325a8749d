"""Kaldi's `wav.scp`: a recording's id and its path on each line."""

import re
from pathlib import Path

from ctfexp.errors import InputError
from ctfexp.files.text import read_text


def is_scp(path: Path) -> bool:
    return path.suffix.lower() == ".scp" and not path.is_dir()


def read_scp(path: Path) -> dict[str, Path]:
    """Paths by id. Relative ones start at the working folder, as in Kaldi, else at the list's.

    Entries that are commands are refused, and never run.
    """
    found: dict[str, Path] = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not line.strip():
            continue
        name, *rest = line.split(maxsplit=1)
        entry, where = "".join(rest).strip(), f"{path}, line {number}"
        if not entry:
            raise InputError(f"{where} has no path. Write `ID PATH`")
        if entry.endswith("|") or entry.startswith("|") or entry == "-":
            raise InputError(
                f"{where} is a piped command, and those are never run. Write its output to a file, "
                "and list that"
            )
        if re.search(r"\.ark:\d+", entry):
            raise InputError(f"{where} points into a Kaldi archive. List audio files instead")
        if name in found:
            raise InputError(f"{where} repeats the id {name}. Give each recording its own")
        if re.search(r"[/\\\0]", name) or name.startswith("."):
            raise InputError(f"{where}: the id {name} cannot be a file's name. Choose another")
        beside = path.parent / entry
        found[name] = beside if beside.exists() and not Path(entry).exists() else Path(entry)
    if not found:
        raise InputError(f"{path} lists no recordings. Write a line `ID PATH` for each")
    return found
