"""The optional packages behind the measures that are neural models."""

from importlib import util

from ctfexp.errors import MissingExtraError


def require_judges(metric: str, *modules: str) -> None:
    if not all(map(util.find_spec, modules)):
        raise MissingExtraError(
            f"{metric} needs the extra `judges`. In the project's folder, run "
            "pip install '.[judges]'"
        )
