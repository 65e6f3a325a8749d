"""A user's YAML files, as editors save them, in the form that Hydra reads without a misstep."""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from ctfexp.errors import InputError, require_choice, warn
from ctfexp.files.search import find_files
from ctfexp.files.text import read_text

_HEADER = re.compile(r"^[ \t]*#[ \t]*@package[ \t]+(\S+)[ \t]*$", re.MULTILINE)
_GLOBAL = "_global_"
# Keys below these are the user's to name.
OPEN_ENDED = ("method", "metric", "variants", "cases", "report", "draw", "systems")


def read_own_configs(
    folder: Path, groups: Collection[str], known: Mapping[str, Any]
) -> dict[Path, str]:
    """Each file's text by its path below `folder`. `known` holds every key that has an effect."""
    texts: dict[Path, str] = {}
    origins: dict[Path, Path] = {}
    for group in groups:
        for path in find_files(folder / group, None):
            if path.suffix.lower() in (".yaml", ".yml"):
                name = path.relative_to(folder).with_suffix(".yaml")
                if name in origins:
                    raise InputError(f"{origins[name]} and {path} have one name; remove one")
                origins[name], texts[name] = path, _normalised(path, group)
            elif {".yaml", ".yml"} & set(path.suffixes):
                warn(f"{path} is not read; its name must end in .yaml")
    everything = "".join(texts.values())
    for name, text in texts.items():
        group, header = name.parts[0], _HEADER.match(text)
        if header and header[1] == _GLOBAL:
            _check_keys(origins[name], yaml.safe_load(text), known, everything)
        elif group not in OPEN_ENDED and not (header and header[1] != "_group_"):
            _check_keys(origins[name], yaml.safe_load(text), known[group], everything)
    return texts


def _normalised(path: Path, group: str) -> str:
    """Hydra takes a package line only from the very top, and an experiment needs one."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", path.stem):
        raise InputError(f"rename {path}: use letters, digits and underscores, a letter first")
    text = re.sub(r"\r\n?", "\n", read_text(path)).replace("\u00a0", " ")
    text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)
    try:
        content = yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` lines")
    header = _HEADER.search(text)
    is_wrapped = set(content) - {"defaults"} == {group}
    package = header[1] if header else _GLOBAL * (group == "experiment" or is_wrapped)
    return f"# @package {package}\n" * bool(package) + _HEADER.sub("", text)


def _check_keys(
    path: Path, content: Mapping[Any, Any], known: Mapping[str, Any], texts: str
) -> None:
    """A key that nothing reads is refused, unless it is a note: text, under a name like no key."""
    for key, value in content.items():
        if key in known:
            if isinstance(value, dict) and isinstance(known[key], dict) and key not in OPEN_ENDED:
                _check_keys(path, value, known[key], texts)
        elif key != "defaults" and not re.search(rf"\$\{{[^}}]*\b{re.escape(str(key))}\b", texts):
            if re.search(rf"^\s*{re.escape(str(key))}:\s+&", texts, re.MULTILINE):
                continue  # It holds an anchor.
            inner = [name for group in known.values() if isinstance(group, dict) for name in group]
            is_like_a_key = difflib.get_close_matches(str(key).lower(), list(known), cutoff=0.7)
            if is_like_a_key or key in inner or not isinstance(value, str):
                require_choice(f"key in {path}:", key, known)
            warn(f"the key '{key}' in {path} has no effect")
