"""A method's cost, as a metric of experiments."""

from collections.abc import Callable

from ctfexp.dsp.arrays import Real


def rtf(estimate: Real, fs: int, *, time_method: Callable[[], float]) -> float:
    """The real-time factor: the seconds that a method takes for each second of sound."""
    return time_method() * fs / len(estimate)
