"""A score that is a ratio of counts."""


class Pooled(float):
    """A value with the weight that it has in a mean, such as an error rate and its word count.

    >>> errors = Pooled(25.0, weight=8)
    >>> errors / 100 * errors.weight
    2.0
    """

    weight: float

    def __new__(cls, value: float, weight: float = 1.0) -> "Pooled":
        pooled = super().__new__(cls, value)
        pooled.weight = float(weight)
        return pooled
