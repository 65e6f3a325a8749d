"""WPE, a multichannel Wiener filter and a postfilter: one blind chain for any noise level.

The ingredients are all published; docs/method.md names them.
"""

from ctfexp.methods.wpe_mwf.pipeline import wpe_mwf

__all__ = ["wpe_mwf"]
