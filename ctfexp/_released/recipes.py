"""`ctfexp.recordings.recipes`."""

from typing import Any, Protocol

from ctfexp.dsp.arrays import Real
from ctfexp.errors import warn
from ctfexp.recordings import _recipes
from ctfexp.recordings._recipes import METHODS, Options, uses

__all__ = ["METHODS", "Options", "Recipe", "make_recipe", "uses"]


class Recipe(Protocol):
    least_channels: int

    def least_seconds(self, channels: int) -> float: ...

    def describe(self, channels: int, seconds: float) -> str:
        """What will be done to a block, with a warning if it is too short for the full filter."""

    def apply(self, x: Real, fs: int, noise: Real | None) -> Real: ...


def make_recipe(options: Options, t60: float) -> Recipe:
    return Describing(_recipes.make_recipe(options, t60))


class Describing:
    """A recipe whose `describe` returns its words, and gives the warning itself."""

    def __init__(self, recipe: _recipes.Recipe) -> None:
        self.recipe, self.least_channels = recipe, recipe.least_channels
        self.least_seconds, self.apply = recipe.least_seconds, recipe.apply

    def describe(self, channels: int, seconds: float) -> str:
        words, shortened = self.recipe.describe(channels, seconds)
        if shortened:
            warn(shortened)
        return words

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "recipe"), name)
