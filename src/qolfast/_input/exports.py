"""Rows that survey tools write among the responses, and that are none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import MISSING_WORDS, label_key, plain_text, read_level
from qolfast._input.containers import cell, column_at, distinct, require_headers
from qolfast._input.headers import squash
from qolfast._input.legend import Variable

if TYPE_CHECKING:
    from numpy.typing import NDArray

# REDCap's column for a row's repeating form, in its exports of raw data and of labels.
_REPEATING_FORM = ("redcaprepeatinstrument", "repeatinstrument")
# Columns that Qualtrics adds, with what it writes in their second header row.
QUALTRICS = {
    "ResponseId": "Response ID",
    "StartDate": "Start Date",
    "RecordedDate": "Recorded Date",
}
_IMPORT_ID = '{"ImportId"'


def other_form_rows(table: Any, answered: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which rows of a REDCap export belong to other forms than the questionnaire's.

    ``answered`` marks the rows that have any answer, or a utility. A form is another if none of
    its rows has. Where the questionnaire itself repeats, that includes the rows of no repeating
    form, which may still hold a patient's arm. A table that is not REDCap's has no such rows.
    """
    headers = require_headers(table)
    found = [at for at, header in enumerate(headers) if squash(str(header)) in _REPEATING_FORM]
    if not found:
        return np.zeros(len(answered), bool)
    labels, positions = distinct(column_at(table, headers, found[0]))
    blank = [plain_text(label_key(label)) in MISSING_WORDS for label in labels]
    form = np.array([0 if no else i + 1 for i, no in enumerate([*blank, True])])[positions]
    own = np.zeros(len(labels) + 1, bool)
    own[form[answered] if answered.any() else 0] = True
    return np.asarray(~own[form])


def _top(table: Any, headers: Sequence[Any], at: int, rows: int) -> list[Any]:
    column = column_at(table, headers, at)
    if isinstance(column, str | bytes) or not hasattr(column, "__len__"):
        return []
    return [cell(column, row) for row in range(min(rows, len(column)))]


def are_import_ids(row: Sequence[str]) -> bool:
    """Whether this is Qualtrics' third header row, in which a cell may have been cleared."""
    return 2 * sum(text.startswith(_IMPORT_ID) for text in row) > len(row)


def extra_header_rows(table: Any, headers: Sequence[Any]) -> int:
    """How many of a table's first rows are Qualtrics' questions and import ids."""
    if QUALTRICS.keys().isdisjoint(headers):
        return 0
    at = next(at for at, header in enumerate(headers) if header in QUALTRICS)
    cells = [label_key(value) for value in _top(table, headers, at, 2)]
    if cells[1:] and cells[1].startswith(_IMPORT_ID):
        return 2
    return int(bool(cells) and cells[0].startswith((QUALTRICS[headers[at]], _IMPORT_ID)))


def declared_by_header(table: Any, headers: Sequence[Any], at: int, rows: int) -> Variable:
    """What the extra header ``rows`` say of a column: its question. They are no answers."""
    texts = [text for text in _top(table, headers, at, rows) if isinstance(text, str)]
    question = texts[0] if texts and not texts[0].startswith(_IMPORT_ID) else None
    words = [text for text in texts if isinstance(read_level(text), str)]
    return Variable(question, {}, tuple((text, text) for text in words))
