"""What a cell says of a person's sex."""

from __future__ import annotations

from typing import Any

from qolfast._input.cells import plain_text

NOT_A_SEX = "is not male, female, m or f"
_FEMALE = {"m": 0, "male": 0, "f": 1, "female": 1}


def is_female(cell: Any) -> int | None:
    """1 or 0, or None for anything else. Numbers are neither: studies code them both ways."""
    return _FEMALE.get(plain_text(cell))
