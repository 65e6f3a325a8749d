"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from ctfexp.errors import InputError


def read_text(path: Path, *, allow_utf16: bool = True) -> str:
    """UTF-8, or what a byte-order mark declares."""
    raw = path.read_bytes()
    wide = allow_utf16 and raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not UTF-8 text (byte {error.start}). Save it as UTF-8"
        ) from None
