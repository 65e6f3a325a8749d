"""WPE with its filter's length in milliseconds, so that it can share an axis with CTF."""

from ctfexp.dsp.arrays import Real
from ctfexp.methods.wpe.pipeline import HOP_S, wpe
from ctfexp.traits import check_settings, with_traits


def _check(delay: int, iterations: int, window: str, variance: str) -> None:
    check_settings(
        wpe, {"delay": delay, "iterations": iterations, "window": window, "variance": variance}
    )


@with_traits(check=_check)
def wpe_by_length(
    x: Real,
    fs: int,
    *,
    filter_ms: float | None = None,
    delay: int = 8,
    iterations: int = 3,
    window: str = "hann",
    variance: str = "power",
    threads: int | None = None,
) -> Real:
    """The prediction filter of each channel spans `filter_ms`, with a tap for each hop."""
    taps = None if filter_ms is None else max(1, round(filter_ms / 1000 / HOP_S))
    return wpe(
        x, fs, taps=taps, delay=delay, iterations=iterations, window=window, variance=variance,
        threads=threads,
    )  # fmt: skip
