"""Running QALYs, for a model that keeps no history."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from qolfast._core.qaly.adjustments import read_adjustment
from qolfast._core.qaly.arguments import NOT_LATER, is_step, read_deaths
from qolfast._core.qaly.discount import Discount
from qolfast._core.qaly.slips import LIFETIME, check_deaths, check_span, greatest, least
from qolfast._core.selection import Compiled
from qolfast._input.audit import settle
from qolfast._input.coding import Coding
from qolfast._input.complaints import refuse
from qolfast._input.numbers import as_array, read_numbers
from qolfast._input.reading import read_states
from qolfast._input.times import Kind, Times, in_a_year, read_times
from qolfast._input.wording import option
from qolfast._kernels import tally as kernel
from qolfast._kernels.source import Source
from qolfast._kernels.tables import Tables
from qolfast._system.memory import check_fits
from qolfast._system.threads import share_work, thread_count
from qolfast.exceptions import DataError, UsageError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_GRAIN = 400_000  # people
_THREADS_THAT_WIN = 4  # over a backlog, which takes one
_LONGER = 1.01  # an interval longer than any before by this much gets a look from the guards


class _Scoring(Compiled, Protocol):
    def _score_levels(self, levels: NDArray[np.integer[Any]]) -> NDArray[np.float64]: ...


class Tally:
    """Each person's QALYs so far. From ``ValueSet.tally``.

    It holds a few numbers a person however many cycles are added, and can be copied or pickled.

    Examples
    --------
    >>> tally = qf.value_set("eq5d5l-dk").tally(2)
    >>> tally.add([11111, 11111], 0)
    >>> tally.add([11111, 13224], 1)
    >>> tally.qalys.round(4).tolist()
    [1.0, 0.7195]
    """

    def __init__(
        self,
        value_set: _Scoring,
        people: int,
        *,
        discount: float,
        method: str,
        missing: Any,
        errors: str,
        threads: int | None,
        impute: str | None,
        unit: str | None,
        exact: bool | None,
        discount_from: float | None,
        spare_first_year: bool,
        levels: Mapping[Any, Any] | None,
        first_level: int | None,
    ) -> None:
        if isinstance(people, bool) or not isinstance(people, int | np.integer) or people < 0:
            raise UsageError(f"people is how many there are, a whole number, not {people!r:.80}")
        fills = [impute, missing if isinstance(missing, str) else None]
        if impute not in (None, "nan", "locf") or "interpolate" in fills:
            raise UsageError(
                f"a tally cannot look ahead, so it fills gaps only with {option('impute', 'locf')}"
            )
        thread_count(threads)  # to check it
        check_fits(33 * int(people), f"a tally of {people:,} people", "Run fewer at a time.")
        self._value_set, self._coding = (
            value_set,
            Coding(None, missing, errors, levels, first_level),
        )
        self._discount = Discount.of(discount, exact, discount_from, spare_first_year, unit)
        self._step, self._carry, self._exact = is_step(method), "locf" in fills, exact
        self._unit, self._in_a_year, self._threads = unit, in_a_year(unit), threads
        # The QALYs up to the last visit, the utility there, and room for a backlog. As one block
        # they are kept by malloc for the next tally; apart, their page faults cost ten cycles.
        pitch = int(people) // 64 * 64 + 96  # an odd number of cache lines to a cycle's positions
        block = np.empty(4 * pitch + 8)
        space = block[-block.ctypes.data % 64 // 8 :][: 4 * pitch].reshape(4, pitch)
        space[:2] = 0
        self._total, self._last = space[0, :people], space[1, :people]
        self._room: Any = space[2:].view(np.uint16).reshape(-1, pitch)
        self._living = np.ones(people, bool)
        self._clock, self._first_day = np.full((2, 1), np.nan)  # one for all, or one a person
        self._dated: bool | None = None
        self._earliest, self._latest, self._longest = math.inf, -math.inf, 0.0

    def __getstate__(self) -> dict[str, Any]:
        self._catch_up()
        state = self.__dict__ | {"_room": self._room.shape}
        state.pop("_backlog", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Cycles change these in place, so even a shallow copy has its own.
        own = {name: state[name].copy() for name in ("_total", "_last", "_living", "_clock")}
        self.__dict__ = state | own | {"_room": np.empty(state["_room"], np.uint16)}

    def __repr__(self) -> str:
        return f"<tally of {len(self._living):,} people's QALYs under {self._value_set.id!r}>"

    @property
    def qalys(self) -> NDArray[np.float64]:
        """Each person's QALYs from their first time to their latest, or to their death.

        Returns
        -------
        numpy.ndarray
            A copy, which later cycles leave as it is.

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").tally(3).qalys.tolist()
        [0.0, 0.0, 0.0]
        """
        self._catch_up()
        return self._total.copy()

    def add(
        self,
        states: Any,
        time: Any,
        *,
        alive: ArrayLike | None = None,
        death: ArrayLike | None = None,
        multiplier: ArrayLike | None = None,
        disutility: ArrayLike | None = None,
    ) -> None:
        """Take in everybody's state at a time, which closes the interval since the time before.

        The first call opens the follow-up, so n cycles need n + 1 calls. A call that is refused
        leaves the tally as it was.

        Parameters
        ----------
        states
            One a person, as `qolfast.score` takes them. Those of the dead are not read.
        time
            One for all, or one a person with NaN for no visit.
        alive
            True or false for each person. Whoever is newly not alive died at ``time``.
        death
            In place of ``alive``: each person's time of death, NaN for one who lives.
        multiplier, disutility
            One for all, or one a person. The utility is the state's x multiplier - disutility.

        Examples
        --------
        >>> tally = qf.value_set("eq5d5l-dk").tally(2, method="step")
        >>> tally.add([11111, 11111], 0, disutility=[0.25, 0])
        >>> tally.add([11111, 0], 1, death=[None, 0.5])
        >>> tally.qalys.tolist()
        [0.75, 0.5]
        """
        people, years = len(self._living), self._plain_time(time) if death is None else None
        unadjusted = multiplier is disutility is None
        if years is not None and unadjusted and self._defer(states, years, alive):
            return
        adjustments = (
            read_adjustment(multiplier, "multiplier", (people,)),
            read_adjustment(disutility, "disutility", (people,)),
        )
        if years is not None and self._add_plainly(states, years, alive, adjustments):
            return
        read = read_states(states, self._value_set.instrument, self._coding)
        if read.size != people or len(read.shape) > 1:
            raise DataError(f"the tally is of {people:,} people, and there are {read.shape} states")
        given = read_times(time, self._unit, "time")
        now, first_day = self._read_time(given, time)
        living, died = self._read_living(alive, death, given, now, first_day)
        own = len(now) != 1 or len(self._clock) != 1
        before, visited = self._clock, living
        if own:
            ends = ~living if died is None else ~np.isnan(died)
            cause = "is missing for one who dies; give the time of death, or a later one"
            refuse(now, np.isnan(now) & self._living & ends, cause, "time")
            before = np.ascontiguousarray(np.broadcast_to(before, people))
            now = np.where(self._living, now, np.nan)
            visited = living & ~np.isnan(now)
        if (early := now <= before).any():
            early = early if own else early.reshape(given.values.shape)
            refuse(np.broadcast_to(as_array(time), early.shape), early, NOT_LATER, "time")
        which, tables, scored = visited.view(np.uint8), self._value_set._compiled, None
        parts: list[Any] = [(slice(0, people), None)]
        if isinstance(tables, Tables):
            found = read.run(
                lambda source, rows: partial(kernel.validate, source, tables, which[rows]),
                self._threads,
            )
            settle(read, *found)
            parts = list(read.parts)
        else:  # the fused kernel holds no nested sum
            levels = read.raw_levels()[0]
            invalid = (levels < 0).any(axis=1)
            levels[invalid] = 0
            invalid &= visited
            settle(read, int(invalid.sum()), int(invalid.argmax()) if people else 0)
            scored = self._value_set._score_levels(levels)
        self._check_times(before, now, given.kind)
        # Nothing is refused from here on.
        for rows, source in parts:
            times = (before[rows], now[rows]) if own else (before, now)
            arrays = (died, *adjustments, self._total, self._last)
            others = [None if array is None else array[rows] for array in arrays]
            self._advance(source, scored, which[rows], *times, *others, own)
        self._living[:], self._clock, self._first_day = living, np.fmax(before, now), first_day
        self._dated = given.kind == "dates"

    def _advance(self, source: Any, scored: Any, read: NDArray[np.uint8], *others: Any) -> None:
        self._catch_up()
        tables: Any = None if source is None else self._value_set._compiled
        arguments = (source, tables, scored, read, *others, self._discount, self._step, self._carry)
        work: Any = kernel.advance
        share_work(partial(work, *arguments), len(read), _GRAIN, self._threads)

    @cached_property
    def _backlog(self) -> kernel.Backlog | None:
        """Where cycles of plain bytes wait, so that several are added in one pass."""
        tables, people = self._plain_tables(), len(self._living)
        levels, codes = self._value_set.instrument.levels, self._coding.missing.numbers
        if not (
            people
            and tables
            and kernel.can_wait(tables)
            and not Source(levels, np.empty((0, len(levels)), np.int8), codes).level_is_missing
            and min(thread_count(self._threads), people // _GRAIN) < _THREADS_THAT_WIN
        ):
            return None
        arrays = self._total, self._last, self._living.view(np.uint8), self._room
        return kernel.Backlog(tables, *arrays, self._discount, self._step)

    def _catch_up(self) -> None:
        if backlog := self.__dict__.get("_backlog"):
            backlog.catch_up()

    def _plain_tables(self) -> Tables | None:
        """The set's tables, if the kernels can take the levels as they are given."""
        tables = self._value_set._compiled
        as_given = self._value_set.instrument.worst_level is None and not self._coding.recodes
        return tables if as_given and isinstance(tables, Tables) else None

    def _plain_time(self, time: Any) -> float | None:
        """In years, if it is a number of an ordinary size that moves everybody's one clock on."""
        plain = type(time) is int or isinstance(time, float | np.signedinteger)
        if not plain or isinstance(time, np.timedelta64) or self._dated or len(self._clock) != 1:
            return None
        now = float(time) / self._in_a_year
        return now if now > self._latest and (0 <= now <= LIFETIME or self._is_usual(now)) else None

    def _is_usual(self, now: float) -> bool:
        """Whether the guards on times have nothing more to say."""
        return now - self._latest <= _LONGER * self._longest and now - self._earliest <= LIFETIME

    def _defer(self, states: Any, now: float, alive: Any) -> bool:
        """Puts a cycle in the backlog, if it will go there. Otherwise it changes nothing."""
        usual = self._is_usual(now)
        guards = None if usual else partial(self._check_times, self._clock, np.array([now]))
        if not (self._backlog and self._backlog.add(states, alive, self._clock[0], now, guards)):
            return False
        self._clock[0] = self._latest = now
        self._dated = False
        return True

    def _add_plainly(self, states: Any, now: float, alive: Any, adjustments: Any) -> bool:
        """A shortcut for the usual cycle: a matrix of levels, and one more step of the same clock.

        The general route's set-up takes as long as 40,000 people do. This does nothing if anything
        is amiss, and leaves it to that route to cope, or to say what.
        """
        tables, living = self._plain_tables(), self._living
        levels = self._value_set.instrument.levels
        if not (
            tables
            and self._is_usual(now)
            and type(states) is np.ndarray
            and states.shape == (len(living), len(levels))
            and states.dtype.kind in "iu"
        ):
            return False
        read = living.view(np.uint8)
        if alive is not None:
            if type(alive) is not np.ndarray or alive.dtype != bool or alive.shape != living.shape:
                return False
            before, read = read, np.ascontiguousarray(alive).view(np.uint8)
            if not kernel.is_within(read, before):
                return False
        try:
            source = Source(levels, states, self._coding.missing.numbers)
        except ValueError:
            return False
        if kernel.validate(source, tables, read, 0, len(read))[0]:
            return False
        clock, sums = np.array([now]), (self._total, self._last)
        self._advance(source, None, read, self._clock, clock, None, *adjustments, *sums, False)
        if alive is not None:
            living[:] = alive
        self._clock, self._latest = clock, now
        return True

    def _each(self, values: NDArray[Any], name: str) -> NDArray[Any]:
        if values.shape not in ((), self._living.shape):
            raise DataError(
                f"{name} has the shape {values.shape}, and the people {self._living.shape}"
            )
        return np.atleast_1d(values)

    def _read_time(self, given: Times, cells: Any) -> tuple[NDArray[np.float64], ...]:
        """(years, the day that dates count from), each for all or for each person."""
        values = self._each(given.values, "time")
        if len(values) == 1 and math.isnan(values[0]):
            raise DataError(f"time is missing: {cells!r:.80}")
        if self._dated not in (None, given.kind == "dates"):
            raise DataError("give every time of a tally as a date, or none")
        if given.kind != "dates":
            return np.require(values, None, ["C", "A"]), self._first_day
        first_day = np.fmin(self._first_day, values)
        return np.atleast_1d(given.since(first_day)), first_day

    def _read_living(
        self, alive: Any, death: Any, times: Times, now: Any, first_day: Any
    ) -> tuple[NDArray[np.bool_], NDArray[np.float64] | None]:
        """(who is alive now, each person's time of death if those were given)."""
        shape, died = self._living.shape, None
        if alive is not None and death is not None:
            raise UsageError(f"give {option('alive')} or {option('death')}, not both")
        if death is not None:
            deaths = read_deaths(death, times, self._unit, "death")
            self._each(deaths.values, "death")
            died = np.require(np.broadcast_to(deaths.since(first_day), shape), None, ["C", "A"])
            cause = "is not after the last time at which the person was counted as alive"
            cells = np.broadcast_to(as_array(death), shape)
            refuse(cells, self._living & (died <= self._clock), cause, "death")
            cause = "is a death before entry; leave the time of death blank for the living"
            refuse(cells, died < np.minimum(self._earliest, np.minimum(now, 0)), cause, "death")
            if self._dated is None:  # the first call; later, a flag of 0 is refused above
                check_deaths(deaths, died, math.inf, self._in_a_year)
            return self._living & ~(died <= now), died
        if alive is None:
            return self._living, None
        flags = self._each(as_array(alive, "alive"), "alive")
        if flags.dtype != bool:
            flags = read_numbers(flags, "alive")
            refuse(flags, (flags != 0) & (flags != 1), "is neither true nor false", "alive")
        living = np.empty(shape, bool)
        np.not_equal(flags.view(np.uint8) if flags.dtype == bool else flags, 0, out=living)
        cause = "is true for one who has died; for a late entry give NaN as the time until then"
        refuse(living, living > self._living, cause, "alive")
        return living, None

    def _check_times(self, before: Any, now: Any, kind: Kind = "numbers") -> None:
        """Gives the warnings of ``qolfast.qaly``, when there is something new to warn of."""
        first = least(now) if self._earliest == math.inf else 0.0
        longest = greatest(now - before)
        grown = longest > _LONGER * self._longest
        self._discount.check(
            first if first < math.inf else 0.0, longest if grown else 0.0, self._step, self._exact
        )
        earliest, latest = min(self._earliest, least(now)), max(self._latest, greatest(now))
        if self._latest - self._earliest <= LIFETIME:
            check_span(latest - earliest, kind)
        self._earliest, self._latest = earliest, latest
        self._longest = longest if grown else self._longest
