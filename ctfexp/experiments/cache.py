"""The store of finished work, which any number of runs may share, and the keys of its entries."""

import hashlib
import io
import json
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctfexp.files.paths import checksum, write_file

KINDS = ("outputs", "responses", "scores", "figures", "uses")
_DIGEST_BYTES = 32
_PACKAGE = Path(__file__).parent.parent
_NOT_COMPUTING = ("cli", "report", "workflows", "conf", "data")
"""No output or score depends on these, as no lower layer may import them."""
_TICK_S = 3  # A second edit within the file system's tick would leave a file's time as it is.
_DAY_S = 86400


class StorageError(OSError):
    """Results cannot be stored. This stops the run, where a failing task does not."""


@dataclass(frozen=True)
class Cache:
    """One file per key, replaced atomically. A file that fails its checksum counts as absent."""

    root: Path

    def load_record(self, key: str, *, kind: str = "scores") -> dict[str, Any]:
        content = self._load(kind, key)
        return json.loads(content) if content else {}

    def save_record(self, key: str, record: dict[str, Any], *, kind: str = "scores") -> None:
        self._save(kind, key, json.dumps(record).encode())

    def load_arrays(self, kind: str, key: str) -> dict[str, NDArray[Any]] | None:
        content = self._load(kind, key)
        return dict(np.load(io.BytesIO(content))) if content else None

    def save_arrays(self, kind: str, key: str, **arrays: Any) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        self._save(kind, key, buffer.getvalue())

    def note_use(self, keys: list[str], *, of_figures: bool = False) -> None:
        """Keys are hashes and tell nothing, so a run first notes which code they belong to."""
        record = {"keys": keys, "version": code_version(with_report=of_figures)}
        self.save_record(fingerprint(record), record, kind="uses")

    def survey(self, unused_days: float | None = None) -> Iterator[tuple[str, Path, bool]]:
        """Each entry's kind and file, and whether it is stale.

        Stale entries are of other code, or no run has asked for them in `unused_days`.
        """
        version = code_version()
        oldest = 0 if unused_days is None else time.time() - unused_days * _DAY_S
        # Listed first, so that whatever a run adds meanwhile is either noted or not seen.
        files = [(kind, path, path.stat()) for kind, path in self._files()]
        live: set[str] = set()
        for _, path in self._files("uses"):
            record = self.load_record(path.name, kind="uses")
            is_current = record.get("version") in (version, code_version(with_report=True))
            if is_current and path.stat().st_mtime >= oldest:
                live |= {path.name, *record["keys"]}
        for kind, path, status in files:
            is_response = path.name.endswith(version) and status.st_mtime >= oldest
            yield kind, path, not (is_response or path.name in live)

    def _files(self, *kinds: str) -> Iterator[tuple[str, Path]]:
        """Each entry's kind and file. Whatever else lies in the folder is not the cache's."""
        for kind in kinds or KINDS:
            for path in sorted((self.root / kind).glob("??/*")):
                if re.fullmatch(r"[0-9a-f]{32,64}", path.name) and path.is_file():
                    yield kind, path

    def _path(self, kind: str, key: str) -> Path:
        return self.root / kind / key[:2] / key

    def _load(self, kind: str, key: str) -> bytes | None:
        try:
            stored = self._path(kind, key).read_bytes()
        except OSError:
            return None
        content = stored[_DIGEST_BYTES:]
        return content if stored[:_DIGEST_BYTES] == _digest(key, content) else None

    def _save(self, kind: str, key: str, content: bytes) -> None:
        try:
            write_file(self._path(kind, key), _digest(key, content) + content)
        except OSError as error:
            raise StorageError(error.errno, error.strerror, str(self.root)) from None


class NoCache(Cache):
    """Keeps nothing, and writes no file."""

    def _load(self, kind: str, key: str) -> None:
        return None

    def _save(self, kind: str, key: str, content: bytes) -> None:
        return None


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def fingerprint(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def generator(*seed: object) -> np.random.Generator:
    """Each thing that is drawn has its own, so that drawing one more changes no other."""
    return np.random.default_rng(int(fingerprint(*seed), 16))


def code_version(*, with_report: bool = False) -> str:
    """A fingerprint of the package's source, and of the versions of the libraries that it needs.

    Workers ask after every job, so the files are read again only if they may have changed.
    """
    files, left_out = [], ("conf", "data") if with_report else _NOT_COMPUTING
    for folder, folders, names in os.walk(_PACKAGE):
        skipped = (*left_out, "__pycache__") if folder == str(_PACKAGE) else ("__pycache__",)
        folders[:] = sorted(name for name in folders if name not in skipped)
        sources = (n for n in names if n.endswith(".py") and n[0] != "." and n not in skipped)
        for name in sorted(sources):
            status = os.stat(path := f"{folder}{os.sep}{name}")  # noqa: PTH116 (Path is slow)
            files.append((path, status.st_size, status.st_ctime))
    is_settled = all(changed < time.time() - _TICK_S for *_, changed in files)
    return (_version_of if is_settled else _version_of.__wrapped__)(tuple(files))


@lru_cache(maxsize=4)
def _version_of(files: tuple[tuple[str, int, float], ...]) -> str:
    sources = {str(Path(path).relative_to(_PACKAGE)): checksum(Path(path)) for path, *_ in files}
    return fingerprint(sources, libraries(), sys.version_info[:2])


@cache
def libraries(*, extras: bool = False) -> dict[str, str]:
    """The installed version of each that ctfexp requires, and of those that run its models."""
    versions = {}
    for line in metadata.requires("ctfexp") or ():
        if "extra ==" not in line or (extras and re.search("extra == .(judges|asr|guide)", line)):
            name = re.split(r"[^\w-]", line)[0]
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
    return versions
