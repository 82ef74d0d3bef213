"""A whole value-set document, checked. docs/value-set-format.md describes the format."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._catalogue.fields import Fields
from qolfast._catalogue.models import (
    Additive,
    ByLevel,
    Model,
    parameters,
    read_by_level,
    read_model,
)
from qolfast._catalogue.nested import Nested
from qolfast._input.complaints import refuse
from qolfast._input.containers import is_instance, like
from qolfast._input.instruments import INSTRUMENTS, MAX_CODE_DIGITS, MAX_LEVELS, Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.numbers import read_numbers
from qolfast.exceptions import UsageError, ValueSetError

if TYPE_CHECKING:
    from numpy.typing import NDArray

FORMAT = 2
ON_UNCERTAINTY = "Uncertainty: "  # begins a note on where it comes from
_FORMAT_1_INSTRUMENTS = ("eq5d5l", "eq5d3l", "eq5dy3l", "sf6d", "sf6d12", "hui2", "hui3", "15d")


class Uncertainty(NamedTuple):
    """The covariance of the named parameters. Unless ``correlated``, it is from standard errors.

    A crosswalk's parameters are those of the set that it is the crosswalk ``of``.
    """

    parameters: tuple[str, ...]
    covariance: tuple[tuple[float, ...], ...]
    correlated: bool
    of: Definition | None = None


class Conversion(NamedTuple):
    """This set's utility is about intercept + slope x transform(another scale's value)."""

    intercept: float
    slope: float
    transform: str

    def apply(self, values: Any, top: float) -> Any:
        numbers = read_numbers(values, "values")
        if self.transform != "none":
            floor = (0, -1)[self.transform == "log1p"]
            cause = f"cannot be converted: the regression's logarithm holds only above {floor}"
            refuse(numbers, np.asarray(numbers <= floor), cause, "values")
        transformed = numbers if self.transform == "none" else getattr(np, self.transform)(numbers)
        utilities = np.asarray(self.intercept + self.slope * transformed)
        # A regression may pass full health a little; by a quarter, the values are on another scale.
        cause = (
            "converts to far above full health. Is it from 0 to 100, "
            "where the regression takes 0 to 1?"
        )
        refuse(numbers, np.asarray(utilities > top + abs(top) / 4), cause, "values")
        if is_instance(values, "pandas", "DataFrame", "Series"):
            labels = {"name": values.name} if values.ndim == 1 else {"columns": values.columns}
            return type(values)(utilities, values.index, **labels)
        return like(utilities, values)


class Definition(NamedTuple):
    """What a document says. ``document`` is a private copy of it, ready to be saved."""

    id: str
    instrument: Instrument
    country: str | None
    year: int | None
    method: str | None
    citation: str | None
    doi: str | None
    source: str | None
    mapped_from: str | None
    unsettled: str | None
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    model: Model
    uncertainty: Uncertainty | None
    single_attribute: ByLevel | None
    conversions: dict[str, Conversion]
    document: dict[str, Any]


def read_definition(document: Mapping[str, Any]) -> Definition:
    """Check ``document``; a ValueSetError names the first key at fault."""
    fields = Fields(document)
    version = fields.integer("format", 1, 1_000_000)
    if version > FORMAT:
        fields.fail("format", f"is {version}, and this qolfast reads up to {FORMAT}: upgrade it")
    instrument = _read_instrument(fields)
    model = read_model(fields.table("model"), instrument)
    definition = Definition(
        id=fields.text("id"),
        instrument=instrument,
        country=fields.text("country", None),
        year=fields.integer("year", 1900, 9999, None),
        method=fields.text("method", None),
        citation=fields.text("citation", None),
        doi=fields.text("doi", None),
        source=fields.text("source", None),
        mapped_from=fields.text("mapped_from", None),
        unsettled=fields.text("unsettled", None),
        cautions=fields.texts("cautions", ()),
        notes=fields.texts("notes", ()),
        model=model,
        uncertainty=_read_uncertainty(fields, model, instrument),
        single_attribute=_read_single_attribute(fields, instrument),
        conversions=_read_conversions(fields.table("conversions", {})),
        document={},
    )
    fields.finish()
    kept = plain(document)
    kept["format"] = _format_needed(definition, kept)
    if not definition.cautions:
        kept.pop("cautions", None)
    return definition._replace(document=kept)


def _format_needed(definition: Definition, document: dict[str, Any]) -> int:
    """The earliest format that can say all of it, so that earlier releases open what they can."""
    instrument = definition.instrument
    later = (
        definition.cautions,
        isinstance(definition.model, Nested),
        {"crosswalk_of", "steps", "correlated"} & set(document.get("uncertainty", ())),
        isinstance(document["instrument"], str) and instrument.name not in _FORMAT_1_INSTRUMENTS,
        instrument.worst_level is not None,
        len(instrument.levels) > MAX_CODE_DIGITS,
    )
    return 2 if any(later) else 1


def plain(value: Any) -> Any:
    """A deep copy made of the types that TOML has."""
    if type(value) in (float, int, str):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Instrument):
        return _describe(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)
    return int(value) if isinstance(value, int | np.integer) else float(value)


def _describe(instrument: Instrument) -> str | dict[str, Any]:
    if INSTRUMENTS.get(instrument.name) == instrument:
        return instrument.name
    name, dimensions, labels, aliases = instrument._arguments()
    extras = {"labels": {key: label for key, label in labels.items() if label != key}}
    extras["aliases"] = plain(aliases)
    own = {} if instrument.worst_level is None else {"worst_level": instrument.worst_level}
    return {"name": name, "dimensions": dimensions} | own | {k: v for k, v in extras.items() if v}


def _read_instrument(document: Fields) -> Instrument:
    value = document.take("instrument")
    try:
        if isinstance(value, str | Instrument):
            return find_instrument(value)
        fields = Fields(value, "instrument")
        name, dimensions = fields.text("name"), fields.table("dimensions")
        labels, aliases = fields.table("labels", {}), fields.table("aliases", {})
        worst_level = fields.integer("worst_level", 0, 1, None)
        fields.finish()
        return Instrument(
            name,
            {key: dimensions.integer(key, 2, MAX_LEVELS) for key in dimensions.names()},
            {key: labels.text(key) for key in labels.names()},
            {key: aliases.texts(key) for key in aliases.names()},
            worst_level,
        )
    except UsageError as error:
        raise ValueSetError(f"instrument: {error}") from None


def _read_uncertainty(document: Fields, model: Model, instrument: Instrument) -> Uncertainty | None:
    if document.take("uncertainty", None) is None:
        return None
    if isinstance(model, Additive) and model.power != 1:
        document.fail("uncertainty", "cannot be drawn for a model with a power")
    fields = document.table("uncertainty")
    if "crosswalk_of" in fields:
        return _read_carried(fields, instrument)
    names, known = fields.texts("parameters"), parameters(model, instrument)
    for i, name in enumerate(names):
        if name not in known:
            fields.fail("parameters", f"names {name[:80]!r}, which the model does not have")
        if name in names[:i]:
            fields.fail("parameters", f"names {name!r} twice")
    if not names:
        fields.fail("parameters", "is empty")
    if "covariance" in fields:
        correlated = fields.flag("correlated", True)
        matrix = np.array(fields.square("covariance", len(names)))
        # Room for a matrix that was printed to six figures.
        slack = 1e-5 * np.abs(matrix).max()
        if np.abs(matrix - matrix.T).max() > slack:
            fields.fail("covariance", "must be symmetric")
        if np.linalg.eigvalsh(matrix)[0] < -slack:
            fields.fail("covariance", "must be positive semi-definite")
    else:
        errors = fields.numbers("standard_errors", len(names))
        if min(errors) < 0:
            fields.fail("standard_errors", f"cannot be negative, as {min(errors)} is")
        matrix, correlated = np.diag(np.square(errors)), False
        if fields.flag("steps", False):
            sums = _sums_of_steps(fields, names, model, instrument)
            matrix = sums @ matrix @ sums.T
    fields.finish()
    return Uncertainty(names, tuple(map(tuple, matrix.tolist())), correlated)


def _sums_of_steps(
    fields: Fields, names: tuple[str, ...], model: Model, instrument: Instrument
) -> NDArray[np.float64]:
    """Which steps between levels add up to each parameter."""
    if not isinstance(model, Additive):
        fields.fail("steps", "need an additive model")
    sums = np.eye(len(names))
    for dimension, count in zip(instrument.dimensions, instrument.levels, strict=True):
        steps = [f"{dimension}{level}" for level in range(2, count + 1)]
        at = [names.index(name) for name in steps if name in names]
        if 0 < len(at) < len(steps):
            fields.fail("parameters", f"must name every step of {dimension}, or none")
        sums[np.ix_(at, at)] = np.tri(len(at))
    return sums


def _read_carried(fields: Fields, instrument: Instrument) -> Uncertainty:
    """A crosswalk holds the set that it is computed from, whose coefficients are what is drawn."""
    held = fields.take("crosswalk_of")
    fields.finish()
    if "mapped_from" in Fields(held, fields.name("crosswalk_of")):
        fields.fail("crosswalk_of", "is itself a crosswalk")
    try:
        source = read_definition(held)
    except ValueSetError as error:
        fields.fail("crosswalk_of", f"is at fault: {error}")
    if {source.instrument, instrument} != {INSTRUMENTS["eq5d3l"], INSTRUMENTS["eq5d5l"]}:
        fields.fail("crosswalk_of", "must be a set for the other of eq5d3l and eq5d5l")
    if source.uncertainty is None or source.uncertainty.of:
        fields.fail("crosswalk_of", "must have an uncertainty of its own")
    return source.uncertainty._replace(of=source)


def _read_single_attribute(document: Fields, instrument: Instrument) -> ByLevel | None:
    if document.take("single_attribute", None) is None:
        return None
    return read_by_level(document.table("single_attribute"), instrument, first=1)


def _read_conversions(tables: Fields) -> dict[str, Conversion]:
    conversions = {}
    for source in tables.names():
        fields = tables.table(source)
        conversions[source] = Conversion(
            fields.number("intercept"),
            fields.number("slope"),
            fields.choice("transform", ("none", "log", "log1p"), "none"),
        )
        fields.finish()
    return conversions
