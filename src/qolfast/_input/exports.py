"""Rows that survey tools write among the responses, and that are none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import MISSING_WORDS, label_key, plain_text
from qolfast._input.containers import column_at, distinct, require_headers
from qolfast._input.headers import squash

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


def extra_header_rows(headers: Sequence[Any], top: Callable[[int], Sequence[Any]]) -> int:
    """How many of the first rows are Qualtrics' questions and import ids.

    ``top`` gives the first two cells of the column at a position.
    """
    for at, header in enumerate(headers):
        if header in QUALTRICS:
            cells = [label_key(value) for value in top(at)]
            if cells[1:] and cells[1].startswith('{"ImportId"'):
                return 2
            if cells and (cells[0] == QUALTRICS[header] or cells[0].startswith('{"ImportId"')):
                return 1
    return 0
