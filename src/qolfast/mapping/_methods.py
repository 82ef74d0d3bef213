"""The mappings as ways to score a file, and the choice among all such ways."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.score import select
from qolfast._core.selection import Listed
from qolfast._input.audit import Audit, Rejection, valid_levels
from qolfast._input.cells import plain_text, read_number
from qolfast._input.coding import Coding
from qolfast._input.columns import find_named, find_states, matches
from qolfast._input.complaints import PERSON
from qolfast._input.containers import column_at, distinct, require_headers, variable_at
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.items import find_item_sets
from qolfast._input.reading import read_states
from qolfast._input.wide import Visits, label_visits
from qolfast._input.wording import option
from qolfast.exceptions import ColumnsNotFoundError, InvalidStateWarning, UsageError
from qolfast.files._methods import Direct, Method, Utilities
from qolfast.mapping._dsu import dsu
from qolfast.mapping._dsu_sets import dsu_value_sets
from qolfast.mapping._groups import age_bands, sexes
from qolfast.mapping._sf6d import FORMS, Classifier

if TYPE_CHECKING:
    from numpy.typing import NDArray

_USUAL = {"age": ("age",), "sex": ("sex", "gender")}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """How answers become utilities: the options of ``qolfast score``, by the same names."""

    value_set: Any = None
    value_set_column: str | None = None
    form: str | None = None
    scaled: bool = False
    good_bit: str | None = None
    seed: int | None = None
    dsu: str | None = None
    dsu_table: Any = None
    country: str | None = None
    age: str | None = None
    sex: str | None = None
    sex_codes: Mapping[str, str] | None = None

    def method(self) -> Method:
        """The way that they ask for."""
        for main, others in (
            ("form", ("scaled", "good_bit", "seed")),
            ("dsu", ("dsu_table", "country", "age", "sex", "sex_codes")),
        ):
            for name in others if getattr(self, main) is None else ():
                if (given := getattr(self, name)) is not None and given is not False:
                    raise UsageError(f"{option(name)} needs {option(main)}")
        if self.dsu is not None:
            if self.value_set or self.value_set_column or self.form:
                raise UsageError(f"{option('dsu')} takes the place of a value set: give only one")
            return _Dsu(self)
        selection = select(self.value_set, self.value_set_column)
        if self.form is None:
            return Direct(selection)
        if not isinstance(selection, Listed):
            raise UsageError(f"{option('form')} cannot be used with {option('value_set_column')}")
        return _Classified(self, self.form, selection)


class _Classified(Method):
    """SF-36 or SF-12 answers become SF-6D levels, which value sets score."""

    def __init__(self, choices: Choices, form: str, selection: Listed) -> None:
        if form not in FORMS:
            raise UsageError(f"{option('form')} is one of {', '.join(FORMS)}, not {form!r}")
        self._form, version = FORMS[form]
        self._classifier = Classifier(
            self._form, version, choices.scaled, choices.good_bit or "most", choices.seed
        )
        for each in selection.sets:
            if each.instrument.name != self._form.system:
                raise UsageError(
                    f"{self._form.name} answers need a value set for {self._form.system}, and "
                    f"{each.id} is for {each.instrument.name}"
                )
        self._direct = Direct(selection)
        self.instruments, self.names = [self._classifier.items], selection.names

    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        return [find_named(headers, name) for name in self._form.choose(headers, coding.columns)]

    def read(self, table: Any, coding: Coding, audit: Audit) -> tuple[NDArray[np.int8], Utilities]:
        levels = self._classifier.levels(table, coding, audit)
        return levels, self._direct.score(levels, Coding(missing=0), audit)

    def visits(self, headers: Sequence[Any], coding: Coding) -> Visits:
        if coding.columns is not None:
            raise UsageError("a wide file's items are found by their numbers, and cannot be named")
        form = self._form
        return label_visits(find_item_sets(headers, form.numberings, form.name, form.size))

    def items(self, coding: Coding) -> list[Any] | None:
        return None if coding.columns is None else self._form.choose((), coding.columns)


class _Dsu(Method):
    """EQ-5D answers get the other version's utilities, by age and sex."""

    def __init__(self, choices: Choices) -> None:
        self.instruments = [find_instrument(choices.dsu or "")]
        self._named = {"age": choices.age, "sex": choices.sex}
        self._codes = {read_number(code): sex for code, sex in (choices.sex_codes or {}).items()}
        self._map = partial(
            dsu,
            instrument=self.instruments[0].name,
            table=choices.dsu_table,
            country=choices.country or "uk",
            missing=0,
            errors="nan",
        )

    def remark(self) -> str:
        given = {key: self._map.keywords[key] for key in ("table", "country")}
        _, target = dsu_value_sets(self.instruments[0].name, **given)
        return f"mapped to {target}"

    def _place(self, headers: Sequence[Any], what: str) -> int:
        if (name := self._named[what]) is not None:
            return find_named(headers, name)
        if len(found := [at for name in _USUAL[what] for at in matches(headers, name)]) != 1:
            raise ColumnsNotFoundError(f"name the column of each row's {what} with {option(what)}")
        return found[0]

    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        states = find_states(headers, self.instruments[0], coding.columns).looked_at
        return [*states, *(self._place(headers, what) for what in _USUAL)]

    def _cells(self, table: Any, what: str, audit: Audit) -> NDArray[np.object_]:
        """Each row's age or sex, with the file's codes and missing values read."""
        headers = require_headers(table)
        at = self._place(headers, what)
        variable = variable_at(table, headers, at)
        values, positions = distinct(column_at(table, headers, at))
        values = [None if variable.is_missing(value) else value for value in values]
        if what == "sex":
            labels = [variable.value_labels.get(value, value) for value in values]
            values = [
                self._codes.get(read_number(value), self._codes.get(plain_text(label), label))
                for value, label in zip(values, labels, strict=True)
            ]
        cells = np.array([*values, None], object)[positions]
        found = (sexes if what == "sex" else age_bands)(cells, headers[at])
        if found.problem is not None:
            if what == "sex":
                found.problem.cause += f". Say which code is which with {option('sex_codes')}"
            rows = np.flatnonzero(found.invalid)
            faults = np.full(len(rows), PERSON, np.int8)
            audit.rejections.append(Rejection(found.problem, lambda: (rows, faults)))
        return np.asarray(cells)

    def read(self, table: Any, coding: Coding, audit: Audit) -> tuple[NDArray[np.int8], Utilities]:
        levels = valid_levels(read_states(table, self.instruments[0], coding), audit)
        age, sex = (self._cells(table, what, audit) for what in _USUAL)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InvalidStateWarning)  # the audit has these rows
            try:
                return levels, [self._map(levels, age=age, sex=sex)]
            except UsageError as error:
                if self._map.keywords["table"] is not None:
                    raise
                raise UsageError(f"{error}. Give your copy with {option('dsu_table')}") from None
