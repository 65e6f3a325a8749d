"""A score that is a ratio of counts."""

from collections.abc import Sequence
from typing import Self

import numpy as np


class Pooled(float):
    """A value with the weight that it has in a mean, such as an error rate and its word count.

    >>> errors = Pooled(25.0, weight=8)
    >>> errors / 100 * errors.weight
    2.0
    """

    weight: float

    def __new__(cls, value: float, weight: float = 1.0) -> Self:
        pooled = super().__new__(cls, value)
        pooled.weight = float(weight)
        return pooled


def pooled_mean(values: Sequence[float]) -> float:
    """With the weights of those that have one. A lone value stays as it is."""
    weights = [getattr(value, "weight", 1) for value in values]
    return float(np.average(values, weights=weights)) if values[1:] else values[0]
