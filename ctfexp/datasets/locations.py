"""Where the bundled data is."""

from pathlib import Path

from ctfexp.catalogue import shipped_folder


def bundled(*parts: str) -> Path:
    """A file or folder that ships with the package."""
    return shipped_folder("data").joinpath(*parts)
