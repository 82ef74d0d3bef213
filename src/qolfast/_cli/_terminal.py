"""Text from a file, as it may be shown."""

from __future__ import annotations


def printable(line: str) -> str:
    """``line`` without the characters that could steer a terminal."""
    return "".join(char if char.isprintable() else " " for char in line)
