"""Weighted prediction error (Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, 2010)."""

from ctfexp.methods.wpe.pipeline import FRAME_MS, HOP_S, taps_for, wpe, wpe_spectra

__all__ = ["FRAME_MS", "HOP_S", "taps_for", "wpe", "wpe_spectra"]
