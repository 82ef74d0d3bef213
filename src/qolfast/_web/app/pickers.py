"""What a form says, as options, and the pickers for a value set that several pages share."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from qolfast._catalogue.countries import COUNTRIES
from qolfast._core.listing import Entry, entries
from qolfast._core.value_set import ValueSet, by_id
from qolfast._input.cells import read_number
from qolfast._input.instruments import INSTRUMENTS
from qolfast._input.wording import option
from qolfast.analysis._report.methods import instrument_title
from qolfast.exceptions import UsageError

TITLES = {name: instrument_title(each) for name, each in INSTRUMENTS.items()}


class Form:
    """The pickers' values. One that is no longer on offer gives way to the default."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self.values = values

    def text(self, name: str, default: str = "") -> str:
        return self.values.get(name, default).strip()

    def choice(self, name: str, offered: Collection[str], default: str = "") -> str:
        value = self.values.get(name)
        return value if value is not None and value in offered else default

    def items(self, name: str) -> list[str]:
        """What was typed between commas."""
        return [item for part in self.text(name).split(",") if (item := part.strip())]

    def number(self, name: str) -> Any:
        """None if the field is blank."""
        if not (typed := self.text(name)):
            return None
        if not isinstance(number := read_number(typed), int | float):
            raise UsageError(f"{option(name)} takes a number, such as 0.5, not {typed!r}")
        return number


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not blank."""
    return {
        name: value
        for name, value in options.items()
        if value is not False and value not in (None, "", [], {})
    }


def alike(names: Iterable[Any]) -> dict[str, str]:
    """Choices that are called by their values."""
    return {str(name): str(name) for name in names}


def country_of(entry: Entry) -> str:
    return "Your own sets" if entry.path else COUNTRIES.get(entry.country or "", "Other")


class SetPicker(NamedTuple):
    """A country's sets. None is chosen for the user, unless it is the only one."""

    countries: dict[str, str]
    country: str
    sets: list[tuple[Entry, ValueSet]]
    chosen: ValueSet | None

    @classmethod
    def of(cls, form: Form, instrument: str) -> SetPicker:
        every = entries(instrument)
        countries = alike(sorted({country_of(entry) for entry in every}))
        only = next(iter(countries)) if len(countries) == 1 else ""
        country = form.choice("country", countries, only)
        own = sorted((e for e in every if country_of(e) == country), key=lambda e: e.kind != "own")
        sets = {entry.id: by_id(entry.id) for entry in own}
        id = form.choice("value_set", sets, own[0].id if len(own) == 1 else "")
        return cls(countries, country, list(zip(own, sets.values(), strict=True)), sets.get(id))
