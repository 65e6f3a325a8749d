"""CSV files in which text stays text, also in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ctfexp.errors import InputError
from ctfexp.files.atomic import write_text
from ctfexp.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts with one of these; an apostrophe in front stops it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Strings are text; numbers keep all their digits; None and NaN are empty."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, float) and (math.isnan(value) or value.is_integer()):
        return None if math.isnan(value) else int(value)
    return value


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    write_text(path, format_csv([table.columns, *table.itertuples(index=False)]))


def read_csv(path: Path, columns: Mapping[str, type]) -> "pd.DataFrame":
    """Read the named columns, each `str` or `float`, and refuse a file that is not whole."""
    import pandas as pd

    text = read_text(path).lstrip("\r\n")
    if hint := re.match(r"sep=(.)\r?\n", text):  # Excel's own note.
        text = text[hint.end() :]
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        header = [name.strip().lower() for name in next(lines, [])]
        if missing := [name for name in columns if name not in header]:
            raise ValueError(f"the header lacks the column '{missing[0]}'")
        if twice := [name for name in columns if header.count(name) > 1]:
            raise ValueError(f"the header has the column '{twice[0]}' twice")
        places = [(header.index(name), kind) for name, kind in columns.items()]
        rows = []
        for line in (line for line in lines if "".join(line).strip()):
            if len(line) != len(header):
                raise ValueError(f"{len(line)} cells under a header of {len(header)}")
            rows.append([_parse(line[place].strip(), kind, delimiter) for place, kind in places])
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path}, line {lines.line_num}: {error}. Restore the file, or run the experiment again"
        ) from None
    return pd.DataFrame(rows, columns=list(columns)).astype(dict(columns))


def _parse(text: str, kind: type, delimiter: str) -> str | float:
    if kind is str:
        return text.removeprefix("'")
    # Where the comma does not part the cells, it is a decimal mark.
    return float((text if delimiter == "," else text.replace(",", ".")) or "nan")
