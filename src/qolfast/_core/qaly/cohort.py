"""QALYs straight from a simulated cohort's levels."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.qaly.areas import GAPS
from qolfast._core.qaly.arguments import is_step, read_schedule
from qolfast._core.qaly.curves import qaly
from qolfast._core.qaly.discount import Discount
from qolfast._core.selection import Compiled, Listed
from qolfast._input.coding import Coding
from qolfast._input.complaints import complain
from qolfast._input.reading import read_states
from qolfast._kernels import qaly as kernel
from qolfast._kernels.tables import Tables
from qolfast._system.threads import share_work
from qolfast.exceptions import DataError, InvalidStateError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_GRAIN_IN_STATES = 300_000


def cohort_qaly(
    value_set: Compiled,
    levels: ArrayLike,
    times: ArrayLike,
    discount: float,
    method: str,
    death: ArrayLike | None,
    missing: Any,
    errors: str,
    threads: int | None,
) -> NDArray[np.float64]:
    """See ``ValueSet.qaly``."""
    fill = missing if isinstance(missing, str) and missing in GAPS else "nan"
    coding, instrument = Coding(None, missing, errors), value_set.instrument
    step, array = is_step(method), np.asanyarray(levels)
    rule = Discount.of(discount)
    if array.ndim != 3 or array.shape[2] not in (1, len(instrument.levels)):
        raise DataError(
            f"levels must have the shape (people, cycles, {len(instrument.levels)}), "
            f"not {array.shape}"
        )
    people, cycles, size = array.shape
    years, died = read_schedule(times, death, (people, cycles))
    tables = value_set._compiled
    if fill != "nan" or not isinstance(tables, Tables):  # the fused kernel holds no nested sum
        # States from death on are not read, so they may hold anything.
        dead = False if died is None else (years >= died[:, None])[..., None]
        living = np.ma.masked_where(np.broadcast_to(dead, array.shape), array, copy=False)
        utilities = Listed((value_set,)).score(living, coding, None, threads)
        options: dict[str, Any] = {"method": method, "missing": fill, "exact": False}
        return np.asarray(qaly(utilities, years, discount, death=died, **options))
    # Neither view copies: all states as rows where the strides allow it, else cycle by cycle.
    whole = cycles == 1 or array.strides[0] == cycles * array.strides[1]
    views = [array.reshape(people * cycles, size)] if whole else list(array.swapaxes(0, 1))
    states = [read_states(view, instrument, coding) for view in views]
    out = np.empty(people)

    def run() -> list[tuple[int, int]]:
        sources = tuple(source for part in states for _, source in part.parts)
        work = partial(kernel.from_levels, sources, tables, years, died, rule, step, out)
        return share_work(work, people, 1 + _GRAIN_IN_STATES // cycles, threads)

    pieces = run()
    if any(found for found, _ in pieces) and sum(part.reread_text() for part in states):
        pieces = run()
    if count := sum(found for found, _ in pieces):
        first = next(row for found, row in pieces if found)
        person, cycle = divmod(first, cycles)
        cell = states[0].error(first, count) if whole else states[cycle].error(person, count)
        where = (person, cycle)
        complain(
            InvalidStateError(first, cell.column, cell.value, cell.cause, count, where), errors
        )
    return out
