"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from ctfexp.errors import InputError

_WIDE = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_text(path: Path, *, allow_utf16: bool = True) -> str:
    """UTF-8, or what a byte-order mark declares."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    declared = (name for name, marks in _WIDE.items() if allow_utf16 and raw.startswith(marks))
    try:
        text = raw.decode(next(declared, "utf-8"))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not UTF-8 text (byte {error.start}). Save it as UTF-8"
        ) from None
    if "\0" in text:  # As in UTF-16 without a mark.
        raise InputError(f"{path} is not UTF-8 text (it holds zero bytes). Save it as UTF-8")
    # Joined files keep their marks, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")
