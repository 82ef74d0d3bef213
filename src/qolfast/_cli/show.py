"""``qolfast show``: one value set's study, cautions and coefficients."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import click
import numpy as np

from qolfast._catalogue import catalogue
from qolfast._catalogue.countries import COUNTRIES
from qolfast._catalogue.definition import ON_UNCERTAINTY
from qolfast._catalogue.models import Additive, ByLevel, Listed, Model, Term
from qolfast._catalogue.nested import Nested
from qolfast._cli._terminal import printable
from qolfast._core.value_set import ValueSet, value_set
from qolfast._input.codes import levels_at, to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import direction, numbered

_WIDTH, _LABEL = 100, 13


@click.command("show")
@click.argument("source", metavar="ID")
def command(source: str) -> None:
    """Show a value set's citation, cautions and coefficients. ID may be a file's path."""
    chosen = value_set(source)
    lines = [
        line
        for label, text in _facts(chosen)
        if text
        for line in textwrap.wrap(
            str(text),
            _WIDTH,
            initial_indent=label.ljust(_LABEL),
            subsequent_indent=" " * _LABEL,
            break_long_words=False,
            break_on_hyphens=False,
        )
    ]
    lines += ["", *_model(chosen._definition.model, chosen.instrument)]
    click.echo("\n".join(map(printable, lines)))


def _facts(chosen: ValueSet) -> Iterator[tuple[str, object]]:
    from qolfast._core.listing import kind_of, uncertainty_of

    about, found = chosen._definition, chosen.distribution()
    yield "Id", about.id
    yield (
        "Instrument",
        f"{about.instrument.name}, {found.count:,} states; {direction(about.instrument)}",
    )
    yield "Country", COUNTRIES.get(about.country or "", about.country)
    yield "Year", about.year
    if about.mapped_from:
        kind = f"{kind_of(about.document)} to {about.mapped_from}"
        yield "Kind", f"{kind}; not an {about.instrument.name} valuation"
    yield "Method", about.method
    yield "Range", f"{found.min:.4f} to {found.max:.4f}"
    for caution in chosen.cautions:
        yield "Caution", caution
    yield "Citation", about.citation
    yield "DOI", about.doi
    yield "Source", about.source
    yield "Checked", chosen.checked
    basis = [note for note in about.notes if note.startswith(ON_UNCERTAINTY)]
    parts = [uncertainty_of(about) or "none recorded"]
    if about.uncertainty and about.uncertainty.of:
        parts[0] += f" of {about.uncertainty.of.id}, through the crosswalk"
    yield "Uncertainty", "; ".join(parts + [note.removeprefix(ON_UNCERTAINTY) for note in basis])
    yield from (("Note", note) for note in about.notes if note not in basis)
    same = [about.instrument.name, about.country]
    others = [id for id in catalogue.ids() if id.split("-")[:2] == same and id != about.id]
    yield "See also", ", ".join(others)


def _number(x: float) -> str:
    return np.format_float_positional(x, precision=9, trim="-")


def _model(model: Model, instrument: Instrument) -> Iterator[str]:
    if isinstance(model, Listed):
        yield "A table of every state's utility, which `qolfast enumerate` writes."
        return
    if isinstance(model, Nested):
        yield from _nested(model, instrument)
        return
    if isinstance(model, Additive):
        loss = "decrements + terms" if model.terms else "decrements"
        power = "" if model.power == 1 else f"^{_number(model.power)}"
        yield f"utility = {_number(model.top)} - (sum of {loss}){power}"
    else:
        yield f"utility = {_number(model.top)} - {_number(model.scale)} x (1 - product of factors)"
    yield from _by_level(
        model.decrements if isinstance(model, Additive) else model.factors, instrument
    )
    if isinstance(model, Additive) and model.terms:
        terms = [[t.name, _number(t.decrement), _applies(t, instrument)] for t in model.terms]
        yield from _aligned([["term", "decrement", "applies"], *terms])
    if model.exceptions:
        codes = to_codes(levels_at(np.array(list(model.exceptions)), instrument))
        values = map(_number, model.exceptions.values())
        exceptions = [[str(code), value] for code, value in zip(codes, values, strict=True)]
        yield from _aligned([["exception", "utility"], *exceptions])


def _by_level(rows: ByLevel, instrument: Instrument) -> list[str]:
    """A column for each level, best first."""
    j = int(np.argmax(instrument.levels))
    numbers = numbered(np.arange(1, instrument.levels[j] + 1), instrument, j)
    gaps = [[""] * (len(numbers) - len(row)) * bool(numbers[0] > numbers[1]) for row in rows]
    cells = zip(instrument.dimensions, gaps, rows, strict=True)
    return _aligned(
        [["level", *map(str, numbers)], *([d, *gap, *map(_number, row)] for d, gap, row in cells)]
    )


def _nested(model: Nested, instrument: Instrument) -> Iterator[str]:
    top = _number(model.top)
    if model.combine == "product":
        yield f"utility = {top} - {_number(model.scale)} x (1 - product of (1 - weight x D))"
    else:
        ceiling = f", at most {_number(model.ceiling)}" if np.isfinite(model.ceiling) else ""
        yield f"utility = {top} - (sum of weight x D){ceiling}"
    yield "D = scale x (product of (1 + k x w x disvalue) - 1) / k, over a group's items"
    groups = [
        [
            group.name,
            *map(_number, (group.weight, group.scale, group.k)),
            ", ".join(f"{name} {_number(w)}" for name, w in group.items.items()),
        ]
        for group in model.groups
    ]
    yield from _aligned([["group", "weight", "scale", "k", "items and their w"], *groups])
    yield from _by_level(model.disvalues, instrument)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(len(row[j]) for row in rows if j < len(row)) for j in range(len(rows[0]))]
    return ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]


def _applies(term: Term, instrument: Instrument) -> str:
    """The term's rule in words."""
    if term.form == "product":
        return "times " + " x ".join(f"({instrument.dimensions[j]} - 1)" for j in term.when)
    levels = {j: " or ".join(map(str, counted)) for j, counted in term.when.items()}
    if len(levels) == len(instrument.levels) and len(set(levels.values())) == 1:
        counted = f"dimensions at level {levels[0]}"
    else:
        counted = ", ".join(f"{instrument.dimensions[j]} at {at}" for j, at in levels.items())
    if term.form == "count":
        times = f"max(n - {term.beyond}, 0)" if term.beyond else "n"
        return f"times {times}{f'^{term.power}' if term.power > 1 else ''}; n counts {counted}"
    many = "all" if term.form == "all" else f"more than {term.beyond}" if term.beyond else "any"
    return f"once, if {counted}" if len(levels) == 1 else f"once, for {many} of: {counted}"
