"""The store of finished work, which any number of runs may share."""

import hashlib
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctfexp.files.atomic import write_bytes

KINDS = ("outputs", "responses", "scores", "figures", "uses")
_DIGEST_BYTES = 32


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

    def files(self, *kinds: str) -> Iterator[tuple[str, Path]]:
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
            write_bytes(self._path(kind, key), _digest(key, content) + content)
        except OSError as error:
            raise StorageError(error.errno, error.strerror, str(self.root)) from None


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
