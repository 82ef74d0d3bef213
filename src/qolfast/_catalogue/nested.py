"""Nested models, as the AQoL's: items multiply within groups, which then multiply or add."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qolfast._catalogue.fields import Fields
from qolfast._input.instruments import Instrument

LARGEST_GROUP = 1 << 16


class Group(NamedTuple):
    """Adjacent dimensions. Their disvalue is scale (the product of 1 + k w d, less 1) / k.

    ``items`` has each dimension's weight w, and ``factors`` its 1 + k w d at each level.
    """

    name: str
    weight: float
    scale: float
    k: float
    items: dict[str, float]
    factors: tuple[tuple[float, ...], ...]


class Nested(NamedTuple):
    """With L = weight x disvalue for each group, one of two forms, by ``combine``.

    "product": u = top - scale (1 - the product of 1 - L). "sum": u = min(top - sum of L, ceiling).
    """

    combine: str
    top: float
    scale: float
    ceiling: float
    disvalues: tuple[tuple[float, ...], ...]
    groups: tuple[Group, ...]


def read_nested(
    fields: Fields, instrument: Instrument, disvalues: tuple[tuple[float, ...], ...]
) -> Nested:
    """The ``[model]`` table of a nested model."""
    combine = fields.choice("combine", ("product", "sum"))
    groups: list[Group] = []
    start = 0
    for table in fields.tables("groups"):
        groups.append(_read_group(table, instrument.dimensions[start:], disvalues[start:]))
        start += len(groups[-1].items)
    if start < len(disvalues):
        fields.fail("groups", f"leave out {', '.join(instrument.dimensions[start:])}")
    capped = combine == "sum" and "ceiling" in fields
    return Nested(
        combine,
        fields.number("top", 1.0),
        fields.number("scale", 1.0) if combine == "product" else 1.0,
        fields.number("ceiling") if capped else math.inf,
        disvalues,
        tuple(groups),
    )


def _read_group(
    fields: Fields, dimensions: Sequence[str], disvalues: Sequence[Sequence[float]]
) -> Group:
    """A group of the first few of ``dimensions``."""
    given = fields.table("items")
    size = len(given.names())
    if not size or set(given.names()) != set(dimensions[:size]):
        fields.fail(
            "items", f"must name the next dimensions in code order, of: {', '.join(dimensions)}"
        )
    if math.prod(map(len, disvalues[:size])) > LARGEST_GROUP:
        fields.fail("items", f"may have {LARGEST_GROUP:,} states at most")
    if abs(k := fields.number("k", -1.0)) < 1e-6:
        fields.fail("k", "cannot be 0: give items that add a group each")
    items = {name: given.number(name) for name in dimensions[:size]}
    factors = tuple(
        tuple(1 + k * weight * disvalue for disvalue in row)
        for weight, row in zip(items.values(), disvalues, strict=False)
    )
    if math.prod(max(map(abs, row)) for row in factors) > 1e100:
        fields.fail("items", "have weights that are too large")
    group = Group(
        fields.text("name"), fields.number("weight"), fields.number("scale", 1.0), k, items, factors
    )
    fields.finish()
    return group
