"""Where data lives."""

from pathlib import Path

from ctfexp._bundled import bundled_folder
from ctfexp._fetching import download_folder

__all__ = ["bundled", "download_folder"]


def bundled(*parts: str) -> Path:
    """A file or folder that ships with the package."""
    return bundled_folder("data").joinpath(*parts)
