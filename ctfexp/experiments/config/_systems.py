"""The key `systems`: folders of outputs that were made elsewhere, each a method of the run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ctfexp.errors import InputError, require_choice, require_integer
from ctfexp.experiments.config import values
from ctfexp.experiments.config.plugins import COMMON_REFERENCE, Method, make_method
from ctfexp.experiments.config.values import Config

_READER = "ctfexp.experiments.storage._outputs.read_system"


def read_systems(config: Config) -> Iterator[Method]:
    for name, given in values.section(config, "systems").items():
        where = f"systems.{name}"
        entries = dict(given) if isinstance(given, Mapping) else {"folder": given}
        for key in entries:
            require_choice(f"key of {where}", key, ("folder", "label", "reference", "channels"))
        folder = values.as_path(f"{where}.folder", entries.get("folder")).absolute()
        if not Path(folder).is_dir():
            raise InputError(f"{where}={folder} is not a folder. Check the path")
        described = {"label": entries.get("label"), "only_common": True, "_target_": _READER}
        aim = entries.get("reference", COMMON_REFERENCE)
        method = replace(make_method(str(name), described | {"reference": aim}), outputs=folder)
        if entries.get("channels") is not None:
            count = require_integer(f"{where}.channels", entries["channels"], 1)
            method = replace(method, least_channels=count, max_channels=count)
        yield method
