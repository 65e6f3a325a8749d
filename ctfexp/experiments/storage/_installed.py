"""What is installed: digests of source folders, and the versions of libraries."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from urllib.parse import unquote, urlparse

PACKAGE = Path(__file__).parents[2]
_TICK_S = 3


def source_digest(root: Path, without: Iterable[str] = ()) -> str:
    """Workers ask after every job, so files are read again only if they may have changed."""
    files = []
    for folder, folders, names in os.walk(root):
        # An installed package holds conf/ and data/, and a checkout has them beside it.
        skipped = {*without, "conf", "data"} if folder == str(PACKAGE) else set()
        skipped.add("__pycache__")
        folders[:] = sorted(n for n in folders if n not in skipped and not n.startswith("."))
        for name in sorted(n for n in names if n.endswith(".py") and not n.startswith(".")):
            status = os.stat(path := f"{folder}{os.sep}{name}")  # noqa: PTH116 (Path is slow)
            files.append((path, status.st_size, status.st_mtime, status.st_ctime))
    # A second edit within the file system's tick would leave the time as it is.
    is_settled = all(changed < time.time() - _TICK_S for *_, changed in files)
    return (_digest if is_settled else _digest.__wrapped__)(root, tuple(files))


@lru_cache(maxsize=16)
def _digest(root: Path, files: tuple[tuple[str, int, float, float], ...]) -> str:
    digest = hashlib.sha256()
    for path in (Path(name) for name, *_ in files):
        digest.update(os.fsencode(path.relative_to(root)) + b"\0" + path.read_bytes())
    return digest.hexdigest()


@cache
def libraries(extra: str) -> dict[str, str]:
    """The installed version of all that ctfexp, or its `extra`, requires, directly or not."""
    found = {"python": "{}.{}".format(*sys.version_info)}
    pending = [line for line in metadata.requires("ctfexp") or () if _extra_of(line) == extra]
    for line in pending:
        name = re.split(r"[^\w.-]", line)[0].lower().replace("_", "-")
        if name not in found:
            with suppress(metadata.PackageNotFoundError):
                library = metadata.distribution(name)
                described = library.read_text("METADATA") or library.read_text("PKG-INFO") or ""
                found[name] = "".join(re.findall(r"^Version: (.*)", described, re.M)[:1])
                found[name] += _checkout_digest(library)
                needs = re.findall(r"^Requires-Dist: (.*)", described, re.M)
                pending += [need for need in needs if not _extra_of(need)]
    return found


def _extra_of(requirement: str) -> str:
    return "".join(re.findall(r"extra *== *[\"']([\w-]+)", requirement)[:1])


def _checkout_digest(library: metadata.Distribution) -> str:
    """A library that is installed for editing changes without a new version."""
    origin = json.loads(library.read_text("direct_url.json") or "{}")
    if not origin.get("dir_info", {}).get("editable"):
        return ""
    return source_digest(Path(unquote(urlparse(origin["url"]).path)))
