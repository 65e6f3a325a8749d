"""The composer's former home."""

from ctfexp.workflows.compose import Composer, key_of

__all__ = ["Composer", "key_of"]
