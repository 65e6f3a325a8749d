"""Which transcript belongs to each thing that `ctfexp score` is given."""

from functools import cache
from pathlib import Path

from ctfexp.cli.scored import Item
from ctfexp.datasets._lists import read_by_id
from ctfexp.datasets.transcripts import find_transcript, read_transcript
from ctfexp.errors import InputError


class Transcripts:
    def __init__(self, given: Path | None, items: list[Item], *, are_named_files: bool) -> None:
        """Files that were named one by one may be versions of one speech; a folder's are not."""
        ids = {item.name.stem for item in items}
        self._given, self._plain = given, None
        self._by_id = cache(lambda path: read_by_id(path, ids))
        if given and not given.is_dir() and self._by_id(given) is None:
            if len(items) > 1 and not are_named_files:
                raise InputError(
                    f"{given} is one transcript, and there are {len(items)} recordings. Give a "
                    "list with a line `ID WORDS` for each, a folder, or a .txt beside each file"
                )
            self._plain = read_transcript(given)

    def of(self, item: Item, reference: Item | None) -> str:
        if self._plain is not None:
            return self._plain
        name, given = item.name.stem, self._given
        if given:
            found = (
                find_transcript(given / item.name) if given.is_dir() else self._look_up(given, name)
            )
            if found is None:
                raise InputError(f"{given} has no transcript for {name}. Check the ids")
            return found
        for each in filter(None, [item, reference]):
            found = self._look_up(each.listing.with_name("text"), name) if each.listing else None
            if found is None and not each.segment:
                found = find_transcript(each.paths[0])
            if found is not None:
                return found
        raise InputError(
            f"word errors need what is said in {item.label}. Write it to {name}.txt beside that "
            "file or its reference, or give --transcript"
        )

    def _look_up(self, path: Path, name: str) -> str | None:
        return (self._by_id(path) or {}).get(name) if path.is_file() else None
