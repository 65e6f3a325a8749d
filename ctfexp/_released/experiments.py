"""Names from `config.values` and `storage.versions` of `ctfexp.experiments`."""

from importlib import util

from ctfexp.experiments.config.values import Config, DataSet, location


def data_set(config: Config, group: str, layouts: tuple[str, ...], *, paper: str) -> DataSet:
    """Locate a group's data."""
    return location(config, group, layouts, paper=paper).find()


def is_findable(module: str) -> bool:
    try:
        return util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False
