"""`ctfexp.files.kaldi`."""

from pathlib import Path

from ctfexp.files._kaldi import is_scp, read_recordings

__all__ = ["is_scp", "read_scp"]


def read_scp(path: Path) -> dict[str, Path]:
    """Paths by id. Of a file per channel, this is the first."""
    return {name: paths[0] for name, paths in read_recordings(path).items()}
