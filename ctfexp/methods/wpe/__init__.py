"""Weighted prediction error (Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, 2010)."""

from ctfexp.methods.wpe.pipeline import wpe, wpe_spectra

__all__ = ["wpe", "wpe_spectra"]
