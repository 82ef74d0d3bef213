"""States as the kernels read them, with what is needed to word an error and shape a result."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.buffers import Piece, read_column, recoded, recoded_digits
from qolfast._input.cells import read_number
from qolfast._input.coding import NO_CODES, Coding
from qolfast._input.complaints import fault_of, state_cause
from qolfast._input.containers import cell, distinct, in_kind, index_label
from qolfast._input.hints import state_hint
from qolfast._input.instruments import MAX_CODE_DIGITS, Instrument
from qolfast._input.legend import UNDECLARED, Legend, Variable
from qolfast._input.numbering import NumberedLegend, own_coding
from qolfast._kernels import score as kernel
from qolfast._kernels.source import Source
from qolfast._system.threads import share_work
from qolfast.exceptions import DataError, InvalidStateError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    # Given a source and the rows it covers, a kernel that takes (start, stop).
    Work = Callable[[Source, slice], Callable[[int, int], tuple[int, int]]]

_GRAIN_IN_CELLS = 1_500_000


class Origin(NamedTuple):
    """The table or named column that states are from. Bare arrays have none, and no guards."""

    table: Any
    variables: Sequence[Variable] = ()  # what is declared of each
    codes_beside: tuple[object, Any] | None = None  # a column of codes too: its name and cells
    rivals: Sequence[tuple[object, Any]] = ()  # (name, cells) that the codes were preferred to
    doubles: Sequence[tuple[int, object, Any]] = ()  # (dimension, name, cells) that could be it


class States:
    """A caller's states, described but not yet validated.

    ``data`` is a matrix, or a list of columns: one a dimension, or one of codes. ``shape`` is
    that of the result, () for a single state.
    """

    __slots__ = (
        "_legends",
        "_pieces",
        "coding",
        "data",
        "instrument",
        "names",
        "origin",
        "parts",
        "shape",
    )

    def __init__(
        self,
        instrument: Instrument,
        data: NDArray[Any] | list[Any],
        coding: Coding,
        names: Sequence[object] | None = None,
        origin: Origin | None = None,
    ) -> None:
        if instrument.worst_level is not None:
            coding = own_coding(coding, instrument)
            data = data if isinstance(data, list) else list(data.T)
        self.instrument, self.data, self.coding, self.origin = instrument, data, coding, origin
        if len(instrument.levels) > MAX_CODE_DIGITS and self.are_codes:
            raise UsageError(
                f"{instrument.name} has no state codes, which would be too long for a number: "
                f"give a column for each of its {len(instrument.levels)} dimensions"
            )
        self.names = names or ([None] if self.are_codes else instrument.dimensions)
        self._pieces: list[Piece] = []
        self._legends: list[Legend] = []
        self.parts: list[tuple[slice, Source]]
        if isinstance(data, list):
            self._read_columns(len(instrument.levels) if self.are_codes else 1)
        else:
            source = Source(instrument.levels, data, coding.missing.numbers)
            self.parts = [(slice(0, len(data)), source)]
        self.shape: tuple[int, ...] = (self.size,)

    @property
    def size(self) -> int:
        """The number of rows."""
        return int(self.parts[-1][0].stop) if self.parts else 0

    @property
    def are_codes(self) -> bool:
        """Whether there is one column of whole states, and not one for each dimension."""
        return isinstance(self.data, list) and len(self.data) != len(self.instrument.levels)

    def _legend(self, at: int, j: int | None) -> Legend:
        variables = self.origin.variables if self.origin else ()
        variable = variables[at] if variables and (j is None or not self.are_codes) else UNDECLARED
        kind = Legend if self.instrument.worst_level is None else NumberedLegend
        return kind(self.instrument, j, self.coding, self.names[at], variable)

    @property
    def legends(self) -> list[Legend]:
        """How the cells of each column are read."""
        if not self._legends:
            places = [None] if self.are_codes else range(len(self.instrument.levels))
            self._legends = [self._legend(at, j) for at, j in enumerate(places)]
        return self._legends

    def _column(self, j: int) -> Any:
        return self.data[j] if isinstance(self.data, list) else self.data[:, j]

    def _read_columns(self, width: int) -> None:
        columns, missing = list(zip(self.data, self.legends, strict=True)), NO_CODES
        dimensions = range(len(self.instrument.levels))
        if not self.coding.recodes:
            missing = self.coding.missing
            pieces = [read_column(column, legend, width) for column, legend in columns]
        elif self.are_codes:
            self.coding.check(self.instrument, [None for _ in dimensions])
            digits = [self._legend(0, j) for j in dimensions]
            pieces = [[piece] for piece in recoded_digits(*columns[0], digits)]
        else:
            self.coding.check(self.instrument, self.names)
            pieces = [[recoded(column, legend)] for column, legend in columns]
        if any(legend.heard_none for _, legend in columns) and self.has_numbers():
            self.coding, self._legends = self.coding.of_numbers(), []
            self._read_columns(width)
            return
        self._pieces = [piece for column in pieces for piece in column]
        self.parts = [
            (rows, Source(self.instrument.levels, part, missing.numbers))
            for rows, part in _align(pieces, self.names)
        ]

    def has_numbers(self) -> bool:
        """Whether a dimension's column has a level that is written as a plain number."""
        return not self.are_codes and any(
            isinstance(read_number(label), int) and legend.read(label) in range(1, top + 1)
            for column, legend, top in zip(
                self.data, self.legends, self.instrument.levels, strict=True
            )
            for label in distinct(column)[0]
        )

    def reread_text(self) -> bool:
        """Read with care the text that was taken for plain digits. False if there is none."""
        if found := any(piece.is_text for piece in self._pieces):
            self._read_columns(0)
        return found

    def run(self, work: Work, threads: int | None) -> tuple[int, int]:
        """Run a kernel over all rows; returns the number of invalid ones and the first."""
        count = first = 0
        grain = _GRAIN_IN_CELLS // max(4, len(self.instrument.levels))
        for rows, source in self.parts:
            for found, row in share_work(work(source, rows), source.size, grain, threads):
                if found and not count:
                    first = rows.start + row
                count += found
        return self.run(work, threads) if count and self.reread_text() else (count, first)

    def raw_levels(self) -> tuple[NDArray[np.int8], int, int]:
        """(levels, the number of invalid rows, the first). No guard has seen them.

        A missing cell is 0, and an invalid one is negative: ``kernel.ZERO`` if it holds a 0.
        """
        out = np.empty((self.size, len(self.instrument.levels)), np.int8)
        count, first = self.run(
            lambda source, rows: partial(kernel.levels, source, out[rows]), None
        )
        return out, count, first

    def reaches_top(self) -> bool:
        """Whether some dimension has its last level, which none can if they are coded from 0."""
        tops = bytes(self.instrument.levels)
        seen = bytearray(len(tops))
        return any(
            kernel.highest(part, None, tops, seen, 0, part.size) < 0 for _, part in self.parts
        )

    def may_overlap(self, out: NDArray[np.float64]) -> bool:
        """Whether writing to ``out`` could change cells that are still to be read."""
        arrays: list[Any] = [piece.values for piece in self._pieces] or [self.data]
        return self.size > 0 and any(np.may_share_memory(out, array) for array in arrays)

    def label(self, row: int) -> object:
        """The row's place in an array of several axes, or its index label."""
        if len(self.shape) > 1:
            return tuple(map(int, np.unravel_index(row, self.shape)))
        return index_label(self.origin and self.origin.table, row)

    def error(self, row: int, count: int, evidence: States | None = None) -> InvalidStateError:
        """What is wrong with an invalid row. The hint may draw on another part of the input."""
        rows, source = next(part for part in self.parts if row < part[0].stop)
        j = source.first_invalid_column(row - rows.start)
        at = 0 if self.are_codes else j
        value = cell(self._column(at), row)
        cause = state_cause(value, self.legends[at], self.instrument, j, self.coding)
        if hint := state_hint(value, at, j, self if evidence is None else evidence):
            cause = f"{cause}. {hint}"
        return InvalidStateError(row, self.names[at], value, cause, count, self.label(row))

    def faults(self, chosen: NDArray[np.bool_] | None) -> tuple[NDArray[np.intp], NDArray[np.int8]]:
        """Every invalid row among the ``chosen``, and the fault of its first invalid cell."""
        invalid = self.raw_levels()[0] < 0
        rows = np.flatnonzero(invalid.any(axis=1) & (True if chosen is None else chosen))
        columns = np.zeros_like(rows) if self.are_codes else invalid[rows].argmax(axis=1)
        faults = np.zeros(len(rows), np.int8)
        for j in np.unique(columns).tolist():
            (labels, positions), legend = distinct(self._column(j)), self.legends[j]
            used, which = np.unique(positions[rows[columns == j]], return_inverse=True)
            kinds = [fault_of(legend.read(labels[i]), self.instrument, legend.code) for i in used]
            faults[columns == j] = np.array(kinds)[which]
        return rows, faults

    def wrap(self, utilities: NDArray[np.float64], names: Sequence[str] | None = None) -> Any:
        """One result a row, or one a row and name, in the shape and kind of the input."""
        if len(self.shape) != 1:
            shaped = utilities.reshape(self.shape + utilities.shape[1:])
            return shaped if shaped.ndim else float(shaped)
        return utilities if self.origin is None else in_kind(self.origin.table, utilities, names)


def _align(
    columns: list[list[Piece]], names: Sequence[object]
) -> Iterable[tuple[slice, list[Piece]]]:
    """Cuts the columns wherever a piece of any of them ends."""
    sizes = [sum([piece.size for piece in pieces]) for pieces in columns]
    if len(set(sizes)) > 1:
        lengths = ", ".join(f"{name!r} has {n:,}" for name, n in zip(names, sizes, strict=True))
        raise DataError(f"the columns differ in length: {lengths}")
    if set(map(len, columns)) == {1}:
        yield slice(0, sizes[0]), [pieces[0] for pieces in columns]
        return
    ends = [list(itertools.accumulate(piece.size for piece in pieces)) for pieces in columns]
    current = [0] * len(columns)
    for start, stop in itertools.pairwise(sorted({0, *itertools.chain(*ends)})):
        cut = []
        for j, pieces in enumerate(columns):
            while ends[j][current[j]] <= start:
                current[j] += 1
            piece = pieces[current[j]]
            offset = ends[j][current[j]] - piece.size
            cut.append(piece.cut(start - offset, stop - offset))
        yield slice(start, stop), cut
