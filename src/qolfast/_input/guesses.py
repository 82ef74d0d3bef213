"""What to try when an instrument's columns are not found. A guess is offered, and never taken."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qolfast._input.headers import ColumnSet, squash
from qolfast._input.instruments import Instrument
from qolfast._input.names import ANSWER_ROWS
from qolfast._input.wording import option, wording

_NUMBERED = r"(?s)(.*?)([0-9]{1,9})(\D*)"


def usual_columns(headers: Sequence[object], role: str) -> list[int]:
    """In a table with a row for each answer, the columns named for ``role``, likeliest first."""
    plain = [squash(str(header)[:60]) for header in headers]
    return [plain.index(name) for name in ANSWER_ROWS[role].split() if name in plain]


def has_answer_rows(headers: Sequence[object]) -> bool:
    """Whether these are the headers of a table with a row for each answer."""
    return bool(usual_columns(headers, "item") and usual_columns(headers, "answer"))


def _in_its_place(headers: list[str], best: ColumnSet, instrument: Instrument) -> list[str]:
    """The named columns and those between or beside them, if they stand in code order."""
    starts = {
        headers.index(same[0]) - instrument.dimensions.index(key)
        for key, same in best.columns.items()
    }
    start = starts.pop()
    return [] if starts or start < 0 else headers[start : start + len(instrument.dimensions)]


def _numbered(headers: list[str], count: int) -> list[str]:
    """The one run of columns that are numbered one after another, perhaps with a VAS last."""
    runs: dict[tuple[str, str], dict[int, str]] = {}
    for header in headers:
        if parts := re.fullmatch(_NUMBERED, header[:60]):
            runs.setdefault((parts[1], parts[3]), {})[int(parts[2])] = header
    fits = [
        [run[number] for number in sorted(run)][:count]
        for run in runs.values()
        if len(run) in (count, count + 1) and max(run) - min(run) == len(run) - 1
    ]
    return fits[0] if len(fits) == 1 else []


def what_to_try(
    headers: list[str], best: ColumnSet | None, unlabelled: list[str], instrument: Instrument
) -> str:
    """A sentence, or none. ``best`` is the fullest set, and ``unlabelled`` are no ids."""
    count = len(instrument.dimensions)
    if has_answer_rows(headers):
        return f"If each row is one answer, use {wording().reshape('items')}"
    if best and 2 * len(best.columns) > count:
        guess = _in_its_place(headers, best, instrument)
    elif instrument.name.startswith("sf6d"):
        return f"If these are SF-36 or SF-12 answers, use {wording().classify}"
    else:  # a column that is named for a dimension shows that order says nothing
        guess = _numbered(headers, count) or ([] if best else unlabelled)
    if len(set(guess)) != count or len(guess) != count or any("," in name for name in guess):
        return ""
    return f"If these hold them in that order, use {option('columns', guess)}"
