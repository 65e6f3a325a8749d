"""Where data lives."""

from importlib import resources
from pathlib import Path

from ctfexp._fetching import download_folder

__all__ = ["bundled", "download_folder"]


def bundled(*parts: str) -> Path:
    """A file or folder that ships with the package."""
    return Path(str(resources.files("ctfexp.data"))).joinpath(*parts)
