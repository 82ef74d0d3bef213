"""QALYs straight from a simulated cohort's levels."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.qaly.adjustments import read_adjustment
from qolfast._core.qaly.areas import GAPS, Curves, Rules
from qolfast._core.qaly.arguments import read_schedule
from qolfast._core.qaly.curves import _checked_qalys
from qolfast._core.selection import Compiled, Listed
from qolfast._input.coding import Coding
from qolfast._input.complaints import complain
from qolfast._input.instruments import Instrument
from qolfast._input.reading import read_states
from qolfast._input.states import States
from qolfast._kernels.qaly import Histories
from qolfast._kernels.tables import Tables
from qolfast._system.threads import share_work
from qolfast.exceptions import DataError, InvalidStateError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_GRAIN_IN_STATES = 300_000


class Cohort:
    """The arguments of ``ValueSet.qaly``, read and checked."""

    def __init__(
        self,
        instrument: Instrument,
        levels: ArrayLike,
        times: ArrayLike,
        *,
        discount: float,
        method: str,
        death: ArrayLike | None,
        multiplier: ArrayLike | None,
        disutility: ArrayLike | None,
        missing: Any,
        errors: str,
        impute: str | None,
        unit: str | None,
        horizon: float | None,
        exact: bool | None,
        discount_from: float | None,
        spare_first_year: bool,
        first_level: int | None,
    ) -> None:
        fill = missing if isinstance(missing, str) and missing in GAPS else "nan"
        self.rules = Rules.of(
            *(discount, method, fill, impute, unit, horizon, None),
            *(exact, discount_from, spare_first_year),
        )
        self.instrument, self.coding = instrument, Coding(None, missing, errors, None, first_level)
        self._levels = array = np.asanyarray(levels)
        if array.ndim != 3 or array.shape[2] not in (1, len(instrument.levels)):
            raise DataError(
                f"levels must have the shape (people, cycles, {len(instrument.levels)}), "
                f"not {array.shape}"
            )
        self.people, self.cycles = shape = array.shape[:2]
        self.grain = 1 + _GRAIN_IN_STATES // max(1, self.cycles)  # in people
        # Neither view copies: all states as rows where the strides allow it, else cycle by cycle.
        self._whole = self.cycles == 1 or array.strides[0] == self.cycles * array.strides[1]
        years, self._died = read_schedule(
            times, death, shape, unit, own=True, horizon=self.rules.horizon
        )
        self._years = np.require(years, None, ["C", "A"])
        self._multiplier = read_adjustment(multiplier, "multiplier", shape)
        self._disutility = read_adjustment(disutility, "disutility", shape)
        self._end = self._checked_end()

    def _checked_end(self) -> float:
        """The end of the follow-up, once the times have passed the guards of ``qolfast.qaly``."""
        years, bounds = self._years, None
        if years.ndim > 1:
            held = ~np.isnan(years)
            years, bounds = years[held], np.append(0, np.cumsum(held.sum(axis=1), dtype=np.int64))
        curves = Curves(years, bounds, self.people, self._died)
        if self.rules.horizon is None:
            curves.check(self.rules)
            return curves.usual_end
        visits = len(years) * (self.people if bounds is None else 1)
        _checked_qalys(curves, np.ones(visits), self.rules)  # for who falls short of the horizon
        return self.rules.horizon

    def to_be_read(self) -> NDArray[Any]:
        """The levels, masked from death on and where there is no time."""
        unread = np.isnan(self._years)
        if self._died is not None:
            unread = unread | (self._years >= self._died[:, None])
        mask = np.broadcast_to(unread[..., None], self._levels.shape)
        return np.ma.masked_where(mask, self._levels, copy=False)

    @cached_property
    def _states(self) -> list[States]:
        array = self._levels
        rows = self.people * self.cycles
        views = [array.reshape(rows, array.shape[2])] if self._whole else array.swapaxes(0, 1)
        return [read_states(view, self.instrument, self.coding) for view in views]

    def walk(
        self,
        scores: Tables | NDArray[np.float64],
        work: Callable[[Callable[[], Histories]], list[Any]],
    ) -> list[Any]:
        """Runs ``work``, which makes a ``Histories`` for each piece, and reports invalid states.

        ``scores`` are the tables that give them, or one for each person and cycle.
        """
        tables, scored = (scores, None) if isinstance(scores, Tables) else (None, scores)
        states, rules = [] if tables is None else self._states, self.rules
        shape, multiplier, disutility = self._levels.shape[:2], self._multiplier, self._disutility

        def histories() -> Histories:
            return Histories(
                tuple(source for part in states for _, source in part.parts),
                tables,
                scored,
                self.people,
                np.atleast_2d(self._years),
                self._died,
                np.broadcast_to(1.0, shape) if multiplier is None else multiplier,
                np.broadcast_to(0.0, shape) if disutility is None else disutility,
                multiplier is not None or disutility is not None,
                self._years.ndim > 1,
                rules.discount,
                self._end,
                rules.horizon is not None,
                rules.step,
                GAPS[rules.fill],
            )

        pieces = work(histories)
        if any(piece[0] for piece in pieces) and sum(part.reread_text() for part in states):
            pieces = work(histories)
        if count := sum(piece[0] for piece in pieces):
            first = next(piece[1] for piece in pieces if piece[0])
            person, cycle = where = divmod(first, self.cycles)
            part, row = (states[0], first) if self._whole else (states[cycle], person)
            cell = part.error(row, count, next(filter(States.reaches_top, states), None))
            error = InvalidStateError(first, cell.column, cell.value, cell.cause, count, where)
            complain(error, self.coding.errors)
        return pieces

    def qalys(self, value_set: Compiled, threads: int | None) -> NDArray[np.float64]:
        """Each person's."""
        scores: Any = value_set._compiled
        if not isinstance(scores, Tables):  # the fused kernel holds no nested sum
            scores = Listed((value_set,)).score(self.to_be_read(), self.coding, None, threads)
            scores = np.ascontiguousarray(scores)
        out = np.empty(self.people)

        def fill(histories: Callable[[], Histories], start: int, stop: int) -> tuple[int, int]:
            return histories().qalys(out, start, stop)

        self.walk(scores, lambda new: share_work(partial(fill, new), len(out), self.grain, threads))
        return out
