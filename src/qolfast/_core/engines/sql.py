"""Writes a value set's tables as one SQL expression, which gives the kernels' bits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._core.engines import numerals
from qolfast._core.engines.dialects import DIALECTS, Dialect, in_whole_units
from qolfast._core.engines.numerals import Numerals
from qolfast._input.coding import Coding
from qolfast._input.columns import find_states
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import direction
from qolfast._input.wording import option, warn
from qolfast.exceptions import CodingWarning, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Table = NDArray[np.float64]

_DIGITS_OF_A_SHORT_FLOAT = 7


class _Cell(NamedTuple):
    """One dimension's answer: a column, or a digit of a code."""

    sql: str
    numerals: Numerals

    @property
    def span(self) -> tuple[int, int] | None:
        """Its least and greatest number, if all between them have a level."""
        low, high = min(self.numerals.levels), max(self.numerals.levels)
        return (low, high) if high - low + 1 == len(self.numerals.levels) else None

    def has_level(self, dialect: Dialect) -> str:
        if span := self.span:
            return dialect.is_within(self.sql, *span)
        return dialect.is_among(self.sql, list(self.numerals.levels))

    def is_sound(self, dialect: Dialect) -> str:
        """Whether it is a level or no answer. Never NULL."""
        tests = [dialect.is_absent(self.sql), self.has_level(dialect)]
        if self.numerals.missing:
            tests.append(dialect.is_among(self.sql, self.numerals.missing))
        return f"({' OR '.join(tests)})"

    def position(self, dialect: Dialect) -> tuple[str, int, int]:
        """(n, a, b) such that its level, counting from 0, is a n + b."""
        levels, number = self.numerals.levels, f"CAST({self.sql} AS {dialect.integer})"
        for slope in (1, -1):
            offsets = {level - 1 - slope * key for key, level in levels.items()}
            if len(offsets) == 1 and max(map(abs, levels)) < 100:
                return number, slope, offsets.pop()
        arms = " ".join(f"WHEN {key} THEN {level - 1}" for key, level in levels.items())
        return f"CASE CAST({self.sql} AS BIGINT) {arms} END", 1, 0


def _case(arms: Sequence[tuple[str | None, str]]) -> str:
    """NULL unless an arm holds. An arm whose test is None is left out."""
    return "CASE " + " ".join(f"WHEN {test} THEN {then}" for test, then in arms if test) + " END"


def _runs(tables: Sequence[Table], counts: Sequence[int]) -> Iterator[Table]:
    """Each table with an axis for each of its dimensions, which are the next few."""
    dimensions = iter(counts)
    for table in tables:
        shape: list[int] = []
        while math.prod(shape) < len(table):
            shape.append(next(dimensions))
        yield table.reshape(shape)


def _taken_apart(run: Table) -> list[Table]:
    """Whole numbers as a short table a dimension, if those add up to them; or else as they are.

    That makes the text a small part of the size, and DuckDB's time grows with a list's length.
    """
    corner: list[Any] = [0] * run.ndim
    rows = [run[*corner[:j], :, *corner[j + 1 :]] - run.flat[0] * (j > 0) for j in range(run.ndim)]
    return rows if np.array_equal(reduce(np.add.outer, rows), run) else [run]


def _is_exact(runs: Sequence[Table]) -> bool:
    return sum(float(np.abs(run).max()) for run in runs) < 2**53


def _entries(runs: Sequence[Table], cells: list[_Cell], to: Dialect) -> list[str]:
    found, unused = [], iter(cells)
    for run in runs:
        stride, terms, offset = run.size, [], 0
        for count in run.shape:
            stride //= count
            number, slope, shift = next(unused).position(to)
            terms.append(number if slope * stride == 1 else f"{number} * {slope * stride}")
            offset += shift * stride
        found.append(to.entry(run.ravel(), " + ".join(terms), offset))
    return found


def _utility(value_set: Any, cells: list[_Cell], to: Dialect) -> str:
    """``qolfast_lookup`` of include/qolfast.h, for cells that all have a level."""
    tables = value_set._compiled
    runs = list(_runs(tables.arrays, value_set.instrument.levels))
    top, scale, tiny = tables.constants
    if len(runs) == 1 and tables is value_set._tables:
        whole = in_whole_units(runs[0])
        if not whole or len(rows := _taken_apart(whole[0])) == 1 or not _is_exact(rows):
            return _entries(runs, cells, to)[0]
        runs, scale = rows, whole[1]
    if not tables.product:  # whole numbers, whose sum is exact in any order
        rows = [row for run in runs for row in _taken_apart(run)]
        entries = _entries(rows if _is_exact(rows) else runs, cells, to)
        total = f"({' + '.join(entries)}) / {to.number(scale)}"
        ceiling = getattr(tables, "ceiling", math.inf)
        return total if ceiling == math.inf else f"{to.least}({total}, {to.number(ceiling)})"
    entries = _entries(runs, cells, to)
    pairs = [f"({a} * {b})" for a, b in zip(entries[::2], entries[1::2], strict=True)]
    utility = f"{to.number(top)} + {to.number(scale)} * ({' * '.join(pairs)} - 1)"
    return f"CASE WHEN abs({utility}) < {to.number(tiny)} THEN {to.number(0.0)} ELSE {utility} END"


def _failure(to: Dialect, name: str, cause: str) -> str:
    return to.fail(f"qolfast: column {name!r}: ", to.name(name), f" {cause}")


def _from_levels(value_set: Any, to: Dialect, names: Sequence[str], coding: Coding) -> str:
    instrument = value_set.instrument
    found = numerals.of_levels(instrument, coding, names)
    cells = [_Cell(to.name(name), each) for name, each in zip(names, found, strict=True)]
    arms = [(" AND ".join(cell.has_level(to) for cell in cells), _utility(value_set, cells, to))]
    if coding.errors == "raise":
        for name, dimension, cell in zip(names, instrument.dimensions, cells, strict=True):
            known = ", ".join(map(str, cell.numerals.levels))
            span = "{} to {}".format(*cell.span) if cell.span else known
            cause = f"is not a level of {dimension} ({span}) in {instrument.name}"
            arms.append((f"NOT {cell.is_sound(to)}", _failure(to, name, cause)))
    return _case([*_refusals(to, names), *arms])


def _from_codes(value_set: Any, to: Dialect, name: str, coding: Coding) -> str:
    instrument, code = value_set.instrument, to.name(name)
    size = len(instrument.levels)
    cells = [
        _Cell(to.digit(f"CAST({code} AS BIGINT)", 10 ** (size - 1 - j)), each)
        for j, each in enumerate(numerals.of_digits(instrument, coding, name))
    ]
    failure = _failure(to, name, f"is not a state of {instrument.name}")
    strict = coding.errors == "raise"
    sound = " AND ".join(
        to.is_among(cell.sql, [*cell.numerals.levels, *cell.numerals.missing]) for cell in cells
    )
    valid = " AND ".join(to.is_among(cell.sql, list(cell.numerals.levels)) for cell in cells)
    digits = [(valid, _utility(value_set, cells, to)), (f"NOT ({sound})" * strict, failure)]
    absent = to.is_absent(code)
    if missing := numerals.whole_numbers(coding.missing.numbers.tolist()):
        absent += f" OR {to.is_among(code, missing)}"
    short = to.is_short_float(code) if size > _DIGITS_OF_A_SHORT_FLOAT else None
    return _case(
        [
            *_refusals(to, [name]),
            (absent, "NULL"),
            (short, _failure(to, name, f"has a float type too short to hold {size} digits")),
            (to.is_within(code, 0, 10**size - 1), _case(digits)),
            ("1 = 1" if strict else None, failure),
        ]
    )


def _refusals(to: Dialect, names: Sequence[str]) -> Iterator[tuple[str | None, str]]:
    """Text fails whatever ``errors`` is, since the reader might find a level in it."""
    for name in names:
        test = to.is_of_other_type(to.name(name)) or to.is_stray_text(to.name(name))
        yield test, _failure(to, name, "is not stored as a number. Use qolfast.score for text")


def expression(value_set: Any, dialect: Dialect, names: Sequence[str], coding: Coding) -> str:
    """The utility of a row, from the columns of its dimensions or the one of its code."""
    if len(names) == len(value_set.instrument.levels):
        return _from_levels(value_set, dialect, names, coding)
    return _from_codes(value_set, dialect, names[0], coding)


def write_sql(value_set: Any, dialect: str, coding: Coding) -> str:
    """See ``ValueSet.sql``."""
    if not isinstance(dialect, str) or dialect.lower() not in DIALECTS:
        raise UsageError(f"the dialect is one of {', '.join(map(repr, DIALECTS))}, not {dialect!r}")
    instrument, columns = value_set.instrument, coding.columns
    columns = columns or list(instrument.dimensions)
    headers = list(columns.values() if isinstance(columns, Mapping) else columns)
    for header in headers:
        if not isinstance(header, str):
            raise UsageError(f"in SQL a column has a name, not {header!r}")
    found = find_states(list(dict.fromkeys(headers)), instrument, columns)
    sql = expression(
        value_set, DIALECTS[dialect.lower()], [headers[at] for at in found.states], coding
    )
    given = coding.of_dimension(instrument, 0, headers[found.states[0]])[1]
    if coding.errors == "nan" and coding.first_level is None and set(map(type, given)) <= {str}:
        warn(_cannot_see_coding(instrument))
    return sql


def _cannot_see_coding(instrument: Instrument) -> CodingWarning:
    first = 1 if instrument.worst_level is None else instrument.worst_level
    return CodingWarning(
        f"an expression sees one row at a time, so with {option('errors', 'nan')} answers that "
        f"count from {1 - first} would be scored one level off. In {instrument.name} "
        f"{direction(instrument)}. Check the data, and say where they start with "
        + option("first_level")
    )
