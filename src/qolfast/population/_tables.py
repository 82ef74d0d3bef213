"""Figures by age and sex: the published ones in data/, or a user's own table."""

from __future__ import annotations

import os
import tomllib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.cells import read_number
from qolfast._input.columns import column_of, matches
from qolfast._input.complaints import refuse
from qolfast._input.containers import distinct, headers_of
from qolfast._input.numbers import as_array, numbers_of, read_numbers
from qolfast._input.sex import NOT_A_SEX, is_female
from qolfast._input.wording import option, shown
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

AGES = (0.0, 120.0)
_DATA = Path(__file__).with_name("data")


class ByAge(NamedTuple):
    """``values`` is (male or female, age). Each holds from its age up to the next."""

    name: str
    ages: NDArray[np.float64]
    values: NDArray[np.float64]
    about: dict[str, Any]


@cache
def published(pattern: str) -> dict[str, dict[str, Any]]:
    """The entries of the data files with such names, each with what its file says of all."""
    entries: dict[str, dict[str, Any]] = {}
    for path in sorted(_DATA.glob(f"{pattern}.toml")):
        document = tomllib.loads(path.read_text(encoding="utf-8"))
        own = {key: item for key, item in document.items() if isinstance(item, dict)}
        shared = {key: item for key, item in document.items() if key not in own}
        entries |= {key: shared | item for key, item in own.items()}
    return entries


def entry_of(pattern: str, argument: str, id: object) -> tuple[str, dict[str, Any]]:
    """The published entry with this id, which the user gave as ``argument``."""
    key, known = str(id).strip().lower(), published(pattern)
    if key not in known:
        raise UsageError(f"{option(argument)} cannot be {id!r:.80}; there are {', '.join(known)}")
    return key, known[key]


def by_age(
    source: Any, pattern: str, argument: str, column: str, limits: tuple[float, float]
) -> ByAge:
    """A published table by its id, or the user's as a table or a file."""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and {".", "/"} & set(source)):
        from qolfast.files import read_table

        return _own(read_table(source), os.path.basename(source), column, limits)
    if headers_of(source) is not None:
        return _own(source, f"your {argument.replace('_', ' ')}", column, limits)
    name, entry = entry_of(pattern, argument, source)
    values = np.array([entry.get(sex, entry.get("both", [])) for sex in ("male", "female")], float)
    first = entry.get("ages", [])
    ages = first + np.arange(values.shape[1]) if isinstance(first, int) else first
    return ByAge(name, np.asarray(ages, np.float64), values, entry)


def _own(table: Any, name: str, column: str, limits: tuple[float, float]) -> ByAge:
    """From the columns age, male and female; or age, ``column``, and sex if the sexes differ."""
    headers = headers_of(table) or []

    def complete(header: str, within: tuple[float, float]) -> NDArray[np.float64]:
        values = numbers_of(table, header, limits=within)
        refuse(column_of(table, header), np.isnan(values), "is missing")
        return values

    wide = matches(headers, "male") and matches(headers, "female")
    if not matches(headers, "age") or not (wide or matches(headers, column)):
        raise DataError(
            f"{name} needs the columns age, male and female, or age, sex and {column}; "
            f"it has {shown(headers)}"
        )
    ages = complete("age", AGES)
    both = [np.arange(len(ages))] * 2
    if not wide and matches(headers, "sex"):
        female = read_female(column_of(table, "sex"), None)
        refuse(column_of(table, "sex"), ~np.isin(female, (0, 1)), NOT_A_SEX)
        both = [np.flatnonzero(female == sex) for sex in (0, 1)]
    rows = [each[np.argsort(ages[each], kind="stable")] for each in both]
    for each in rows:
        again = np.isin(np.arange(len(ages)), each[1:][np.diff(ages[each]) == 0])
        refuse(column_of(table, "age"), again, "occurs twice")
    if not len(rows[0]) or not np.array_equal(ages[rows[0]], ages[rows[1]]):
        raise DataError(f"{name} must have rows for the same ages in men and in women")
    names = ("male", "female") if wide else (column, column)
    values = [complete(header, limits)[each] for header, each in zip(names, rows, strict=True)]
    return ByAge(name, ages[rows[0]], np.array(values), {})


def read_ages(age: Any, within: str = "age") -> NDArray[np.float64]:
    """Ages in years, in any shape."""
    return read_numbers(age, within, limits=AGES)


def read_female(sex: Any, within: str | None = "sex") -> NDArray[np.float64]:
    """1 for female, 0 for male and NaN for missing; or one share of women between the two."""
    if isinstance(sex, float | np.floating) and 0 < sex < 1:
        return np.asarray(sex, np.float64)
    cells = as_array(sex, within)
    labels, positions = distinct(cells.ravel())
    read = [np.nan if read_number(label) is None else is_female(label) for label in labels]
    female = np.array([-1 if x is None else x for x in (*read, np.nan)], np.float64)
    found = female[positions].reshape(cells.shape)
    refuse(cells if within else sex, found < 0, NOT_A_SEX, within)
    return np.asarray(found)
