"""The guided chain's plainest rival: the same two parts, one after the other."""

from ctfexp.dsp.arrays import Real
from ctfexp.methods.guides import gtcrn
from ctfexp.methods.wpe_mwf import wpe_mwf


def then_gtcrn(x: Real, fs: int, *, weights: str, threads: int) -> Real:
    return gtcrn(wpe_mwf(x, fs, threads=threads), fs, weights=weights, threads=threads)
