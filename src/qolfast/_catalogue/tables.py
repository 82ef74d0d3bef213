"""Compiles a model to the lookup tables that the kernels read.

A small instrument gets one table of utilities. A larger one gets two or four tables, of about
four dimensions each, which together stay in the first-level cache.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from decimal import Context, Decimal
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._catalogue.models import Additive, Listed, Model, Multiplicative
from qolfast._input.codes import all_levels
from qolfast._input.instruments import Instrument
from qolfast._kernels import enumerate as kernel
from qolfast._kernels.tables import Tables, group_stops
from qolfast.exceptions import ValueSetError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SMALL = 1 << 15
_MOST_DECIMALS = 15
_EXACT = Context(prec=60)  # whatever precision the caller's own decimals have


def compile_tables(model: Model, instrument: Instrument) -> Tables:
    """The tables that give each state of ``instrument`` its utility under ``model``."""
    if isinstance(model, Listed):
        return full_table(np.array(model.values), instrument)
    small = instrument.count <= _SMALL
    if isinstance(model, Additive):
        unit, rows, terms = _in_fixed_point(model)
        if not (small or terms or model.exceptions or model.power != 1):
            return Tables(instrument.levels, _grouped(rows, np.add), False, 0.0, unit)
        sums = _outer(rows, np.add)
        if terms:
            levels = all_levels(instrument)
            for term, decrement in zip(model.terms, terms, strict=True):
                sums = sums - decrement * term.multiplier(levels)
        values = sums / unit if model.power == 1 else _powered(model, (rows[0][0] - sums) / unit)
    elif small or model.exceptions:
        values = _all_products(model, instrument)
    else:
        return _product_tables(model, instrument.levels)
    values[list(model.exceptions)] = list(model.exceptions.values())
    return full_table(values, instrument)


def full_table(values: NDArray[np.float64], instrument: Instrument) -> Tables:
    """One table, from every state's utility in state order."""
    return Tables(instrument.levels, (_frozen(values),))


def _frozen(table: NDArray[Any]) -> NDArray[np.float64]:
    entries: NDArray[np.float64] = table + 0.0  # also turns -0.0 into 0.0
    entries.flags.writeable = False
    return entries


def _outer(rows: Sequence[Sequence[float]], operation: np.ufunc) -> NDArray[Any]:
    return reduce(lambda a, b: operation.outer(a, b).ravel(), map(np.array, rows))


def _grouped(
    rows: Sequence[Sequence[float]], operation: np.ufunc
) -> tuple[NDArray[np.float64], ...]:
    stops = group_stops(len(rows), 2 if len(rows) <= 8 else 4)
    return tuple(
        _frozen(_outer(rows[start:stop], operation))
        for start, stop in itertools.pairwise([0, *stops])
    )


def _in_fixed_point(model: Additive) -> tuple[float, list[list[int]], list[int]]:
    """(units in 1, what each level adds, each term's decrement), as whole numbers of units.

    Sums of whole numbers below 2^53 are exact in any order, so a utility is the decimal sum of
    the printed coefficients, rounded once.
    """
    bound = abs(model.top) + sum(max(map(abs, row)) for row in model.decrements)
    bound += sum(abs(term.decrement) * term.most_times for term in model.terms)
    decimals = _MOST_DECIMALS
    while bound * 10**decimals > 9e15:
        decimals -= 1
    if decimals < 6:
        raise ValueSetError(f"model: its decrements are too large, adding up to {bound:.3g}")

    def units(number: float) -> int:
        return round(Decimal(repr(number)).scaleb(decimals, _EXACT))

    rows = [[-units(decrement) for decrement in row] for row in model.decrements]
    rows[0] = [units(model.top) + entry for entry in rows[0]]
    return float(10**decimals), rows, [units(term.decrement) for term in model.terms]


def _powered(model: Additive, losses: NDArray[np.float64]) -> NDArray[np.float64]:
    if losses.min() < 0:
        raise ValueSetError(f"model.power cannot apply to a sum below 0, such as {losses.min()}")
    # The last bit of pow differs between processors; 12 decimals do not show it.
    return model.top - np.round(losses**model.power, 12)


def _product_tables(model: Multiplicative, levels: tuple[int, ...]) -> Tables:
    # Each factor and each multiplication is off by at most 2^-53 of its value.
    tiny = (len(levels) + 2) * 2.0**-52 * (abs(model.top) + abs(model.scale))
    tables = _grouped(model.factors, np.multiply)
    return Tables(levels, tables, True, model.top, model.scale, max(tiny, 1e-300))


def _all_products(model: Multiplicative, instrument: Instrument) -> NDArray[np.float64]:
    levels = instrument.levels
    if len(levels) == 1:  # two tables need two dimensions: put one in front that changes nothing
        levels, model = (2, *levels), model._replace(factors=((1.0, 1.0), *model.factors))
    values = np.empty(instrument.count)
    kernel.values(_product_tables(model, levels), 0, values, 0, instrument.count)
    return values
