"""A value set's scorer as a Numba function, which the compiler inlines into a caller's loop.

It follows qolfast_lookup in include/qolfast.h step for step, so that the bits are the same.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qolfast._input.instruments import Instrument
from qolfast._input.numbering import numbered
from qolfast._kernels.tables import Tables
from qolfast._system.extras import require

numba = require("numba", "numba")
_extending = require("numba.extending", "numba")
_types = numba.types


def _as_unsigned(typing_context: Any, levels: Any) -> Any:
    """A tuple of any mixture of integer types, which a loop cannot index, as one of uint64.

    Each is read as unsigned, so that the compiler knows that a byte is below 256.
    """
    result = _types.UniTuple(_types.uint64, len(levels))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = context.get_value_type(_types.uint64)
        items = [
            builder.zext(builder.extract_value(arguments[0], j), wide) for j in range(len(levels))
        ]
        return context.make_tuple(builder, result, items)

    return result(levels), build


_widen = _extending.intrinsic(_as_unsigned)


def _level(arguments: Any, j: int) -> Any:
    """Stands for level ``j`` among a scorer's arguments, in compiled code only."""


def _count(arguments: Any) -> Any:
    """Stands for the number of levels among them."""


def _is_array(arguments: Any) -> bool:
    kinds = list(arguments)
    array = len(kinds) == 1 and isinstance(kinds[0], _types.Array) and kinds[0].ndim == 1
    if not all(isinstance(kind.dtype if array else kind, _types.Integer) for kind in kinds):
        raise numba.TypingError("a scorer takes one integer a dimension, or a 1-D array of them")
    return array


def _choose_level(arguments: Any, j: Any) -> Any:
    if _is_array(arguments):
        return lambda arguments, j: _widen((arguments[0][j],))[0]
    return lambda arguments, j: _widen(arguments)[j]


def _choose_count(arguments: Any) -> Any:
    if _is_array(arguments):
        return lambda arguments: len(arguments[0])
    return lambda arguments: len(arguments)


_extending.overload(_level, {"forceinline": True}, strict=False)(_choose_level)
_extending.overload(_count, {"forceinline": True}, strict=False)(_choose_count)


def make_scorer(tables: Tables, instrument: Instrument) -> Callable[..., float]:
    """The set's tables become constants of the compiled code."""
    keys = np.array(tables.keys, np.uint64)
    for j, last in enumerate(instrument.levels):  # look each up by the instrument's own number
        levels = np.arange(1, last + 1)
        own, keys[j, levels] = keys[j, levels], keys[j, 0]
        keys[j, numbered(levels, instrument, j)] = own
    size, count, product = len(keys), len(tables.arrays), tables.product
    top, scale, tiny = tables.constants
    first, second, third, fourth = itertools.islice(itertools.cycle(tables.arrays), 4)
    invalid, low16, low13 = (np.uint64(n) for n in (1 << 58, 0xFFFF, 0x1FFF))
    # fastmath is off whatever the caller's setting, which would otherwise be inherited.
    compiled = numba.njit(
        nogil=True, fastmath=False, error_model="numpy", forceinline=True, _nrt=False
    )

    def combine(a: float, b: float) -> float:
        return a * b if product else a + b

    join = compiled(combine)

    def scorer(*state: Any) -> float:
        if _count(state) != size:
            return math.nan
        key = every = np.uint64(0)
        for j in range(size):
            every |= _level(state, j)
            key += keys[j, np.uint8(_level(state, j))]
        if every > 255 or key >= invalid:
            return math.nan
        raw: float = first[key if count == 1 else key & low16]
        if count == 1:
            return raw
        raw = join(raw, second[key >> 16 & low16])
        if count == 4:
            raw = join(raw, join(third[key >> 32 & low13], fourth[key >> 45]))
        if not product:
            return float(raw / scale)
        utility: float = top + scale * (raw - 1.0)
        return 0.0 if abs(utility) < tiny else utility

    result: Callable[..., float] = compiled(scorer)
    return result
