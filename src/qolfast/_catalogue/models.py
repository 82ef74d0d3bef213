"""The four kinds of model, and reading them from the ``[model]`` table."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._catalogue.fields import Fields
from qolfast._catalogue.nested import Nested, read_nested
from qolfast._input.instruments import MAX_DIMENSIONS, MAX_LEVELS, Instrument

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Terms, exceptions and listed values need a table with every state in it.
LARGEST_FULL_TABLE = 1 << 21
MOST_TERMS = 200
LARGEST_POWER = 10

ByLevel = tuple[tuple[float, ...], ...]


class Term(NamedTuple):
    """A decrement times a function of how many dimensions are at the levels in ``when``.

    The form "product" instead multiplies level - 1 over the dimensions in ``when``.
    """

    name: str
    decrement: float
    when: dict[int, tuple[int, ...]]
    form: str
    beyond: int
    power: int

    @property
    def most_times(self) -> int:
        """A bound on the multiplier."""
        if self.form == "product":
            return math.prod(max(levels) - 1 for levels in self.when.values())
        return int(len(self.when) ** self.power) if self.form == "count" else 1

    def multiplier(self, levels: NDArray[np.integer[Any]]) -> NDArray[np.int64]:
        """How many times the decrement applies to each row of valid levels."""
        if self.form == "product":
            return np.asarray((levels[:, list(self.when)] - 1).prod(axis=1, dtype=np.int64))
        count = np.zeros(len(levels), np.int64)
        for dimension, counted in self.when.items():
            hit = np.zeros(MAX_LEVELS + 1, np.int8)
            hit[list(counted)] = 1
            count += hit[levels[:, dimension]]
        if self.form == "count":
            return np.maximum(count - self.beyond, 0) ** self.power
        applies = count > self.beyond if self.form == "any" else count == len(self.when)
        return applies.astype(np.int64)


class Additive(NamedTuple):
    """u = top - (the sum of decrements and terms)^power."""

    top: float
    decrements: ByLevel
    terms: tuple[Term, ...]
    exceptions: dict[int, float]  # by position in state order
    power: float = 1.0


class Multiplicative(NamedTuple):
    """u = top - scale (1 - the product of factors)."""

    top: float
    scale: float
    factors: ByLevel
    exceptions: dict[int, float]


class Listed(NamedTuple):
    """Every state's utility, in state order."""

    values: tuple[float, ...]


Model = Additive | Multiplicative | Listed | Nested


def read_model(fields: Fields, instrument: Instrument) -> Model:
    """The ``[model]`` table."""
    kind = fields.choice("type", ("additive", "multiplicative", "table", "nested"))
    for key in ("terms", "exceptions", "values"):
        if fields.has_entries(key):
            _check_full_table(fields, key, "need", instrument)
        if key != "values" and fields.has_entries(key) and instrument.worst_level is not None:
            fields.fail(key, f"need an instrument whose level 1 is best, unlike {instrument.name}")
    model: Model
    if kind == "table":
        model = Listed(fields.numbers("values", instrument.count))
    elif kind == "nested":
        disvalues = read_by_level(fields.table("disvalues"), instrument, first=0)
        model = read_nested(fields, instrument, disvalues)
    elif kind == "additive":
        model = Additive(
            fields.number("top", 1.0),
            read_by_level(fields.table("decrements"), instrument, first=0),
            _read_terms(fields, instrument),
            _read_exceptions(fields.table("exceptions", {}), instrument),
            fields.number("power", 1.0),
        )
        if not 0 < model.power <= LARGEST_POWER:
            fields.fail("power", f"must be above 0 and at most {LARGEST_POWER}, not {model.power}")
        if model.power != 1:
            _check_full_table(fields, "power", "needs", instrument)
    else:
        model = Multiplicative(
            fields.number("top", 1.0),
            fields.number("scale", 1.0),
            read_by_level(fields.table("factors"), instrument, first=1),
            _read_exceptions(fields.table("exceptions", {}), instrument),
        )
    fields.finish()
    return model


def _check_full_table(fields: Fields, key: str, needs: str, instrument: Instrument) -> None:
    if instrument.count > LARGEST_FULL_TABLE:
        fields.fail(
            key,
            f"{needs} an instrument of at most {LARGEST_FULL_TABLE:,} states, "
            f"and {instrument.name} has {instrument.count:,}",
        )


def parameters(model: Model, instrument: Instrument) -> dict[str, float]:
    """The coefficients by name: ``top``, ``scale``, ``mo2`` and so on, and the terms."""
    if isinstance(model, Listed | Nested):
        return {}
    named = {"top": model.top}
    if isinstance(model, Multiplicative):
        named["scale"] = model.scale
    by_level = model.decrements if isinstance(model, Additive) else model.factors
    for dimension, values in zip(instrument.dimensions, by_level, strict=True):
        named |= {f"{dimension}{level}": x for level, x in enumerate(values[1:], 2)}
    if isinstance(model, Additive):
        named |= {term.name: term.decrement for term in model.terms}
    return named


def read_by_level(fields: Fields, instrument: Instrument, first: int) -> ByLevel:
    """A list for each dimension. Level 1 is ``first``, so that full health is exactly the top."""
    lists = []
    for dimension, count in zip(instrument.dimensions, instrument.levels, strict=True):
        lists.append(fields.numbers(dimension, count))
        if lists[-1][0] != first:
            fields.fail(
                dimension, f"must start with {first} for the best level, not {lists[-1][0]}"
            )
    fields.finish()
    return tuple(lists)


def _read_terms(model: Fields, instrument: Instrument) -> tuple[Term, ...]:
    tables = model.tables("terms")
    if len(tables) > MOST_TERMS:
        model.fail("terms", f"may hold {MOST_TERMS} terms at most, not {len(tables):,}")
    taken = {"top", "scale"} | {
        f"{dimension}{level}"
        for dimension in instrument.dimensions
        for level in range(1, MAX_LEVELS + 1)
    }
    terms = []
    for fields in tables:
        name = fields.text("name")
        if name in taken:
            fields.fail("name", f"{name!r} is the name of another parameter")
        taken.add(name)
        form = fields.choice("form", ("any", "all", "count", "product"))
        terms.append(
            Term(
                name,
                fields.number("decrement"),
                _read_when(fields, instrument, form),
                form,
                0 if form in ("all", "product") else fields.integer("beyond", 0, MAX_DIMENSIONS, 0),
                fields.integer("power", 1, 3, 1) if form == "count" else 1,
            )
        )
        fields.finish()
    return tuple(terms)


def _read_when(term: Fields, instrument: Instrument, form: str) -> dict[int, tuple[int, ...]]:
    def position(key: str, name: str) -> int:
        if name not in instrument.dimensions:
            term.fail(key, f"names {name!r}; the dimensions are {', '.join(instrument.dimensions)}")
        return instrument.dimensions.index(name)

    if form == "product":
        factors = [position("dimensions", name) for name in term.texts("dimensions")]
        if len(set(factors)) < max(2, len(factors)):
            term.fail("dimensions", "must name two or more dimensions, each once")
        return {j: tuple(range(2, instrument.levels[j] + 1)) for j in factors}
    if "when" in term:
        fields = term.table("when")
        places = {name: position("when", name) for name in fields.names()}
        when = {j: fields.integers(name, 1, instrument.levels[j]) for name, j in places.items()}
    else:
        levels = term.integers("levels", 1, max(instrument.levels))
        names = term.texts("dimensions", instrument.dimensions)
        when = {position("dimensions", name): levels for name in names}
    if not when or not all(when.values()):
        term.fail("when" if "when" in term else "levels", "selects no level")
    return when


def _read_exceptions(fields: Fields, instrument: Instrument) -> dict[int, float]:
    exceptions = {}
    for code in fields.names():
        if len(code) != len(instrument.levels) or not all(
            "1" <= digit <= str(count) for digit, count in zip(code, instrument.levels, strict=True)
        ):
            fields.fail(code, f"is not a state of {instrument.name}")
        position = 0
        for digit, count in zip(code, instrument.levels, strict=True):
            position = position * count + int(digit) - 1
        exceptions[position] = fields.number(code)
    return exceptions
