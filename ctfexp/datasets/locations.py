"""Where data lives."""

import os
from importlib import resources
from pathlib import Path


def bundled(*parts: str) -> Path:
    """A file or folder that ships with the package."""
    return Path(str(resources.files("ctfexp.data"))).joinpath(*parts)


def download_folder() -> Path:
    """Where `ctfexp fetch` puts data sets, and where experiments look for them."""
    if chosen := os.environ.get("CTFEXP_DATA"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "ctfexp"
