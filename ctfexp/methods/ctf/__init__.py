"""Blind identification and equalisation of convolutive transfer functions."""

from ctfexp.methods.ctf.equalisation import equalise, fit_tolerance
from ctfexp.methods.ctf.identification import identify
from ctfexp.methods.ctf.pipeline import ctf

__all__ = ["ctf", "equalise", "fit_tolerance", "identify"]
