"""Compiles a model to the lookup tables that the kernels read.

A small instrument gets one table of utilities. A larger one gets two or four tables, of about
four dimensions each, which together stay in the first-level cache. A sum that does not fit
four tables, or has a ceiling, gets a table for each group of dimensions.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from decimal import Context, Decimal
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._catalogue.models import LARGEST_FULL_TABLE, Additive, Listed, Model, Multiplicative
from qolfast._catalogue.nested import Nested
from qolfast._input.codes import all_levels
from qolfast._input.instruments import MAX_CODE_DIGITS, Instrument
from qolfast._kernels import enumerate as kernel
from qolfast._kernels import nested, score
from qolfast._kernels.nested import NestedTables
from qolfast._kernels.tables import Tables, group_stops
from qolfast.exceptions import UsageError, ValueSetError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SMALL = 1 << 15
_LONGEST_OF_FOUR = 1 << 13
_MOST_DECIMALS = 15
_EXACT = Context(prec=60)  # whatever precision the caller's own decimals have


def compile_tables(model: Model, instrument: Instrument) -> Tables | NestedTables:
    """The tables that give each state of ``instrument`` its utility under ``model``."""
    if isinstance(model, Nested) and model.combine == "sum":
        return _nested_sum(model, instrument)
    if len(instrument.levels) > MAX_CODE_DIGITS:
        return _long_sum(model, instrument)
    if isinstance(model, Nested):
        return _nested_product(model, instrument)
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


def kernel_for(sets: Sequence[Tables | NestedTables | None]) -> Any:
    """The module whose ``score`` and ``score_chosen`` take these."""
    kinds = {type(tables) for tables in sets if tables is not None}
    if len(kinds) > 1:
        raise UsageError("score under a large nested sum apart from the instrument's other sets")
    return nested if NestedTables in kinds else score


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
    decimals = _decimals(bound)

    def units(number: float) -> int:
        return round(Decimal(repr(number)).scaleb(decimals, _EXACT))

    rows = [[-units(decrement) for decrement in row] for row in model.decrements]
    rows[0] = [units(model.top) + entry for entry in rows[0]]
    return float(10**decimals), rows, [units(term.decrement) for term in model.terms]


def _decimals(bound: float) -> int:
    """How many decimals keep sums up to ``bound`` exact."""
    if not bound * 10**6 <= 9e15:
        raise ValueSetError(f"model: its decrements are too large, adding up to {bound:.3g}")
    return max(d for d in range(_MOST_DECIMALS + 1) if bound * 10**d <= 9e15)


def _long_sum(model: Model, instrument: Instrument) -> NestedTables:
    if not isinstance(model, Additive) or model.terms or model.exceptions or model.power != 1:
        raise ValueSetError(
            f"model: with over {MAX_CODE_DIGITS} dimensions it must be a sum, either additive "
            'with decrements alone, or nested with combine = "sum"'
        )
    unit, rows, _ = _in_fixed_point(model)
    tables = [_frozen(_outer(rows[j : j + 4], np.add)) for j in range(0, len(rows), 4)]
    return NestedTables(instrument.levels, tuple(tables), unit, math.inf)


def _losses(model: Nested) -> list[NDArray[np.float64]]:
    """Each group's weight x disvalue, for each of its states."""
    return [
        group.weight * group.scale * (_outer(group.factors, np.multiply) - 1) / group.k
        for group in model.groups
    ]


def _nested_sum(model: Nested, instrument: Instrument) -> Tables | NestedTables:
    losses = _losses(model)
    unit = 10.0 ** _decimals(abs(model.top) + sum(np.abs(loss).max() for loss in losses))
    tables = [-np.rint(loss * unit) for loss in losses]
    tables[0] += round(model.top * unit)
    if instrument.count <= LARGEST_FULL_TABLE and len(instrument.levels) <= MAX_CODE_DIGITS:
        sums = _outer([table.tolist() for table in tables], np.add)
        return full_table(np.minimum(sums / unit, model.ceiling), instrument)
    return NestedTables(instrument.levels, tuple(map(_frozen, tables)), unit, model.ceiling)


def _nested_product(model: Nested, instrument: Instrument) -> Tables:
    tables, size = [_frozen(1 - loss) for loss in _losses(model)], len(instrument.levels)
    if not math.prod(float(np.abs(table).max()) for table in tables) < 1e100:
        raise ValueSetError("model: its weights are too large")
    stops = list(itertools.accumulate(len(group.factors) for group in model.groups))
    fits = len(tables) in (2, 4) and max(map(len, tables)) <= _LONGEST_OF_FOUR
    if fits and stops == group_stops(size, len(tables)):
        return Tables(instrument.levels, tuple(tables), True, model.top, model.scale, 1e-300)
    if instrument.count > LARGEST_FULL_TABLE:
        raise ValueSetError(
            f"model.groups: a product over more than {LARGEST_FULL_TABLE:,} states needs 2 or 4 "
            f"groups of equal size, each of at most {_LONGEST_OF_FOUR:,} states"
        )
    products = _outer([table.tolist() for table in tables], np.multiply)
    return full_table(model.top + model.scale * (products - 1), instrument)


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
