"""Pieces of messages."""


def counted(count: int, noun: str) -> str:
    """As in "1 channel" and "2 channels"."""
    return f"{count} {noun}{'s' * (count != 1)}"
