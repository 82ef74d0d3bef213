"""How each database spells the few things that a value set's expression needs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray


class InexpressibleError(UsageError):
    """SQL could not be sure to read the cells as the reader does."""


def _joined(table: NDArray[np.float64]) -> str:
    """The shortest digits that parse back to the same doubles."""
    return ",".join(repr(entry).removesuffix(".0") for entry in table.tolist())


def _plus(index: str, offset: int) -> str:
    return f"{index} {'+' if offset > 0 else '-'} {abs(offset)}" if offset else index


def in_whole_units(table: NDArray[np.float64]) -> tuple[NDArray[np.float64], float] | None:
    """(whole numbers, a power of ten) whose quotients are the very entries, if there are such."""
    for unit in (10.0**decimals for decimals in range(16)):
        whole = np.rint(table * unit) + 0.0
        if np.abs(whole).max() < 2**53 and (whole / unit == table).all():
            return whole, unit
    return None


class Dialect:
    """What the dialects share. Every argument is SQL, unless it is to be quoted."""

    quote, integer, double, least = '"', "INTEGER", "DOUBLE", "least"

    def name(self, name: str) -> str:
        """A column's name, quoted."""
        if not name or "\0" in name:
            raise InexpressibleError(f"SQL cannot name a column {name!r}")
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote

    def text(self, text: str) -> str:
        """Text, quoted."""
        return "'" + text.replace("'", "''") + "'"

    def number(self, number: float) -> str:
        """This very double. Bare digits would be a decimal, and be rounded twice."""
        return f"CAST('{number!r}' AS {self.double})"

    def entry(self, table: NDArray[np.float64], index: str, offset: int) -> str:
        """The entry at ``index + offset``, counting from 0."""
        raise NotImplementedError

    def fail(self, before: str, cell: str, after: str) -> str:
        """An error that shows ``cell`` between two texts."""
        raise NotImplementedError

    def is_absent(self, cell: str) -> str:
        """Whether it is NULL or NaN."""
        return f"{cell} IS NULL OR isnan({cell})"

    def is_within(self, cell: str, low: int, high: int) -> str:
        """Whether it is a whole number in this range. Adding 0 refuses a column of text."""
        return f"{cell} + 0 BETWEEN {low} AND {high} AND {cell} = floor({cell})"

    def is_among(self, cell: str, numbers: Sequence[int]) -> str:
        """Whether it is one of these."""
        return f"{cell} + 0 IN ({', '.join(map(str, numbers))})"

    def is_of_other_type(self, cell: str) -> str | None:
        """Whether its type is no number's, where the database would not refuse that itself."""
        return None

    def is_stray_text(self, cell: str) -> str | None:
        """Whether it is text, other than a plain whole number, where any cell may be text."""
        return None

    def is_short_float(self, cell: str) -> str | None:
        """Whether it is a float of 32 bits."""
        return f"lower(typeof({cell})) = 'float'"

    def digit(self, code: str, unit: int) -> str:
        """The digit of a whole number that counts ``unit``."""
        return f"mod({code} / {unit}, 10)"


class DuckDB(Dialect):
    integer = "BIGINT"  # as a list's index is, which saves a second cast

    def entry(self, table: NDArray[np.float64], index: str, offset: int) -> str:
        return f"(CAST('[{_joined(table)}]' AS DOUBLE[]))[{_plus(index, offset + 1)}]"

    def fail(self, before: str, cell: str, after: str) -> str:
        return f"error(concat({self.text(before)}, {cell}, {self.text(after)}))"

    def is_within(self, cell: str, low: int, high: int) -> str:
        whole = f"contains(typeof({cell}), 'INT') OR {cell} = floor({cell})"  # folded for integers
        return f"{cell} + 0 BETWEEN {low} AND {high} AND ({whole})"

    def digit(self, code: str, unit: int) -> str:
        return f"({code} // {unit} % 10)"


class Spark(Dialect):
    quote = "`"

    def name(self, name: str) -> str:
        if "${" in name:
            raise InexpressibleError(f"Spark would take column {name!r} for a variable: rename it")
        return super().name(name)

    def text(self, text: str) -> str:
        if re.fullmatch(r"[\w ,.:()=\[\]-]*", text):
            return f"'{text}'"
        return f"CAST(X'{text.encode().hex()}' AS STRING)"  # escapes depend on the settings

    def entry(self, table: NDArray[np.float64], index: str, offset: int) -> str:
        if len(table) < 10:
            if -10 < offset < 0:  # a subtraction would be checked for overflow
                table, offset = np.append(np.zeros(-offset), table), 0
            entries = f"array({', '.join(f'{entry!r}D' for entry in table.tolist())})"
        else:  # outside a subquery, it would be built again for each row of a local frame
            entries = f"(SELECT CAST(split('{_joined(table)}', ',') AS ARRAY<DOUBLE>))"
        return f"{entries}[{_plus(index, offset)}]"

    def fail(self, before: str, cell: str, after: str) -> str:
        shown = f"coalesce(CAST({cell} AS STRING), 'NULL')"
        return f"raise_error(concat({self.text(before)}, {shown}, {self.text(after)}))"

    def is_within(self, cell: str, low: int, high: int) -> str:
        whole = f"endswith(typeof({cell}), 'int') OR {cell} = floor({cell})"  # folded for integers
        return f"{cell} >= {low} AND {cell} <= {high} AND ({whole})"

    def is_of_other_type(self, cell: str) -> str | None:
        return f"NOT typeof({cell}) RLIKE '^([a-z]*int|float|double|decimal.*|void)$'"

    def digit(self, code: str, unit: int) -> str:
        return f"({code} DIV {unit} % 10)"


class PostgreSQL(Dialect):
    double = "DOUBLE PRECISION"

    def text(self, text: str) -> str:
        return "E" + super().text(text.replace("\\", "\\\\"))  # the same under every setting

    def entry(self, table: NDArray[np.float64], index: str, offset: int) -> str:
        return f"(CAST('{{{_joined(table)}}}' AS DOUBLE PRECISION[]))[{_plus(index, offset + 1)}]"

    def fail(self, before: str, cell: str, after: str) -> str:
        # Plain SQL cannot raise, but a cast that fails shows its text.
        return f"CAST(concat({self.text(before)}, {cell}, {self.text(after)}) AS {self.double})"

    def is_absent(self, cell: str) -> str:
        return f"{cell} IS NULL OR CAST({cell} AS {self.double}) = 'NaN'"

    def is_short_float(self, cell: str) -> str | None:
        return f"pg_typeof({cell}) = CAST('real' AS regtype)"


class SQLite(Dialect):
    """It has no arrays, and may misread the last bit of a decimal, so all is in whole numbers."""

    quote = "`"  # in double quotes, a misspelt name would be taken for text
    double, least = "REAL", "min"
    _SHIFT = 62

    def number(self, number: float) -> str:
        above, below = number.as_integer_ratio()
        excess = max(above.bit_length() - self._SHIFT, 0)
        steps = [
            f" {sign} {1 << min(bits - done, self._SHIFT)}"
            for sign, bits in (("*", excess), ("/", below.bit_length() - 1))
            for done in range(0, bits, self._SHIFT)
        ]
        return f"(CAST({above >> excess} AS REAL){''.join(steps)})"

    def entry(self, table: NDArray[np.float64], index: str, offset: int) -> str:
        at = f"({_plus(index, offset)})"
        if found := in_whole_units(table):
            return f"({self._field(found[0].astype(np.int64).tolist(), at)} / {found[1]:.0f}.0)"
        above, below = zip(*(entry.as_integer_ratio() for entry in table.tolist()), strict=True)
        if max(map(abs, above)) >> self._SHIFT:
            raise InexpressibleError("this value set's numbers are too large for SQLite")
        bits = np.array([each.bit_length() - 1 for each in below])
        shifts = [
            f" / (1 << {self._field(np.clip(bits - done, 0, self._SHIFT).tolist(), at)})"
            for done in range(0, bits.max(), self._SHIFT)
        ]
        return f"(1.0 * {self._field(above, at)}{''.join(shifts)})"

    @staticmethod
    def _field(numbers: Sequence[int], at: str) -> str:
        """One of ``numbers``, cut from bytes: text would be walked from its start for each row."""
        width = max(len(str(number)) for number in numbers)
        packed = "".join(str(number).rjust(width) for number in numbers)
        size = f"length(CAST('{'0' * width}' AS BLOB))"  # twice the width in a UTF-16 database
        return f"CAST(substr(CAST('{packed}' AS BLOB), {at} * {size} + 1, {size}) AS INTEGER)"

    def fail(self, before: str, cell: str, after: str) -> str:
        # Only a trigger can raise, but a bad JSON path is shown.
        return f"json_extract('{{}}', {self.text(before)} || quote({cell}) || {self.text(after)})"

    def is_absent(self, cell: str) -> str:
        return f"{cell} IS NULL OR {cell} = ''"

    def is_within(self, cell: str, low: int, high: int) -> str:
        return f"{cell} + 0 BETWEEN {low} AND {high} AND {cell} = CAST({cell} AS INTEGER)"

    def is_among(self, cell: str, numbers: Sequence[int]) -> str:
        return f"{cell} <> '' AND {super().is_among(cell, numbers)}"

    def is_stray_text(self, cell: str) -> str | None:
        plain = f"{cell} || '' IN ('', CAST({cell} AS INTEGER) || '')"
        return f"typeof({cell}) = 'blob' OR typeof({cell}) = 'text' AND NOT ({plain})"

    def is_short_float(self, cell: str) -> str | None:
        return None

    def digit(self, code: str, unit: int) -> str:
        return f"({code} / {unit} % 10)"


DIALECTS = {"duckdb": DuckDB(), "spark": Spark(), "postgresql": PostgreSQL(), "sqlite": SQLite()}
