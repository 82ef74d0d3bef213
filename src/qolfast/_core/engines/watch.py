"""The guards for a lazy frame. They see its first rows, and each batch if those leave doubt."""

from __future__ import annotations

from typing import Any

from qolfast._core.engines.job import Job
from qolfast._input.audit import Audit, earliest
from qolfast._input.reading import read_states
from qolfast._input.wording import warn
from qolfast.exceptions import (
    CodingError,
    CodingWarning,
    DataWarning,
    InvalidStateError,
    InvalidStateWarning,
)

FIRST_ROWS = 10_000


class Watch:
    """Gives each kind of warning once, in this process."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._given: set[type] = set()
        self._first_error: InvalidStateError | None = None
        # What to pass on from the guards' look at a batch. A batch may be one row, or sorted.
        self._heeded: type[DataWarning] | None = DataWarning

    def first_rows(self, table: Any) -> bool:
        """Raise or warn as the guards do. Returns whether the other rows can do without them.

        Invalid rows are left to fail when the result is computed.
        """
        audit, whole = Audit(self._job.coding.errors), len(table) < FIRST_ROWS
        self._job.selection.score(table, self._job.coding, None, 1, audit)
        coding = self._job.coding
        if any(read_states(table, each, coding).has_numbers() for each in audit.columns):
            self._job.coding = coding.of_numbers()  # which a batch by itself may not show
        self._heeded = CodingWarning
        if audit.rejections and audit.errors == "raise":
            self._first_error = earliest(audit.rejections)
            return False
        where = "" if whole else f"in the first {FIRST_ROWS:,} rows, "
        try:
            doubts = audit.verdict()
        except CodingError as error:
            raise CodingError(f"{where}{error}") from None
        for doubt in doubts:
            self._given.add(type(doubt))
            warn(doubt if whole else type(doubt)(f"{where}{doubt}"))
        if audit.rejections:
            self._warn_of(earliest(audit.rejections), whole)
        if whole or not self._may_hide_a_shift(table, audit):
            self._heeded = None
        return self._heeded is None

    def _may_hide_a_shift(self, table: Any, audit: Audit) -> bool:
        """Whether levels could be coded one off, and the number that shows it be passed over."""
        coding = self._job.coding
        for instrument in audit.columns:
            stray = max(instrument.levels) if instrument.worst_level == 0 else 0
            if coding.errors == "nan" or stray in coding.missing.numbers:
                levels = read_states(table, instrument, coding).raw_levels()[0]
                # The level whose number is farthest from the stray one.
                far_end = 1 if instrument.worst_level == 1 else instrument.levels
                if not (levels == far_end).any():
                    return True
        return False

    def batch(self, table: Any) -> Any:
        """Score some rows through the reader. They stand in for first rows that were not seen."""
        audit = Audit(self._job.coding.errors)
        result = self._job.selection.score(table, self._job.coding, None, 1, audit)
        if error := earliest(audit.rejections) if audit.rejections else None:
            error.place = "a row"  # a position within a batch would mean nothing to the caller
            if audit.errors == "raise":
                raise self._first_error or error
        if heeded := self._heeded:
            self._heeded = CodingWarning
            for doubt in audit.verdict():
                if isinstance(doubt, heeded) and type(doubt) not in self._given:
                    self._given.add(type(doubt))
                    warn(doubt)
        if error:
            self._warn_of(error, False)
        return result

    def _warn_of(self, error: InvalidStateError, whole: bool) -> None:
        if InvalidStateWarning not in self._given:
            self._given.add(InvalidStateWarning)
            error.cause += "" if whole else "; only some of the frame's rows were counted"
            warn(InvalidStateWarning(error))
