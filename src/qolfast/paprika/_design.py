"""The trade-offs that an instrument, a choice of levels and a suppression list allow.

A *step* is the loss from one asked level to the next, and a *span* the loss from one asked
level to any worse one. In an additive model a two-dimension trade-off compares two spans:
{mo 1, pd 5} is better than {mo 3, pd 1} exactly when mo 1-3 costs more than pd 1-5.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np

from qolfast._input.instruments import Instrument, instrument
from qolfast._input.numbering import require_levels_from_best
from qolfast._kernels.closure import Closure
from qolfast.exceptions import UsageError
from qolfast.paprika._questions import Question

Levels = Iterable[int] | Mapping[str, Iterable[int]] | None
Suppress = Iterable[Mapping[str, int]] | None
# Two (position of the dimension, level), the lower position first.
Combination = tuple[tuple[int, int], ...]

# Sullivan et al. (2020), section 2.2. The study suppressed five; the paper names these four.
NEW_ZEALAND_SUPPRESSED: tuple[Mapping[str, int], ...] = tuple(
    {"ua": 1, other: 5} for other in ("mo", "sc", "pd", "ad")
)


class Design:
    """Shared by every interview with the same settings, and never changed."""

    def __init__(
        self,
        system: Instrument,
        levels: tuple[tuple[int, ...], ...],
        suppressed: frozenset[Combination],
    ) -> None:
        self.instrument = system
        self.levels = levels
        self.suppressed = suppressed
        # Each span as (dimension, better level, worse level), and as a range of steps.
        self.spans: list[tuple[int, int, int]] = []
        ranges = []
        self.steps = 0
        for d, asked in enumerate(levels):
            for a, b in combinations(range(len(asked)), 2):
                self.spans.append((d, asked[a], asked[b]))
                ranges.append((self.steps + a, self.steps + b))
            self.steps += len(asked) - 1
        self.ranges = np.array(ranges, dtype=np.int64)
        step = np.arange(self.steps)
        self.vectors = ((self.ranges[:, :1] <= step) & (step < self.ranges[:, 1:])).astype(float)
        self._positions = {span: i for i, span in enumerate(self.spans)}

        self.dominance = Closure(len(self.spans))
        pairs = []
        for (i, (d, a, b)), (j, (e, p, q)) in combinations(enumerate(self.spans), 2):
            if d != e:
                if suppressed.isdisjoint({((d, a), (e, q)), ((d, b), (e, p))}):
                    pairs.append((i, j))
            elif a <= p and q <= b:
                self.dominance.add(i, j, 1)
            elif p <= a and b <= q:
                self.dominance.add(i, j, -1)
        self.pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def __reduce__(self) -> tuple[Any, ...]:
        return _cached, (self.instrument, self.levels, self.suppressed)

    def question(self, first: int, second: int) -> Question:
        """The trade-off whose left side is better when span ``first`` costs more."""
        names = self.instrument.dimensions
        (d, a, b), (e, p, q) = self.spans[first], self.spans[second]
        if d < e:
            return Question("tradeoff", {names[d]: a, names[e]: q}, {names[d]: b, names[e]: p})
        return Question("tradeoff", {names[e]: q, names[d]: a}, {names[e]: p, names[d]: b})

    def locate(self, left: Mapping[str, int], right: Mapping[str, int]) -> tuple[int, int]:
        """The inverse of ``question``."""
        one, other = (read_levels(self.instrument, side) for side in (left, right))
        if len(one) == 2 and one.keys() == other.keys():
            d, e = sorted(one, key=lambda key: one[key] - other[key])
            first = self._positions.get((d, one[d], other[d]))
            second = self._positions.get((e, other[e], one[e]))
            if first is not None and second is not None:
                return first, second
        raise UsageError(
            f"{left} against {right} is not a trade-off: both sides give the same two "
            "dimensions at levels that are asked, and each side is better on one"
        )

    def require_whole_range(self) -> None:
        """Levels between the asked ones can be interpolated; those outside them cannot."""
        system = self.instrument
        for name, count, asked in zip(system.dimensions, system.levels, self.levels, strict=True):
            if (asked[0], asked[-1]) != (1, count):
                raise UsageError(
                    f"to value whole states, the levels of {name} must include 1 and {count}; "
                    f"they are {asked}"
                )


def design(name: str | Instrument, levels: Levels, suppress: Suppress) -> Design:
    """Check a user's settings and return their design."""
    system = require_levels_from_best(instrument(name), "a valuation study")
    if len(system.dimensions) < 2:
        raise UsageError(f"a trade-off needs two dimensions, and {system.name} has one")
    if isinstance(suppress, Mapping | str) or not isinstance(suppress, Iterable | None):
        raise UsageError(f"suppress is a list such as [{{'ua': 1, 'pd': 5}}], not {suppress!r}")
    suppressed = set()
    for entry in suppress or ():
        combination = tuple(sorted(read_levels(system, entry).items()))
        if len(combination) != 2:
            raise UsageError(f"a suppressed combination names two dimensions, not {entry!r}")
        suppressed.add(combination)
    return _cached(system, _asked_levels(system, levels), frozenset(suppressed))


@lru_cache(maxsize=16)
def _cached(
    system: Instrument, levels: tuple[tuple[int, ...], ...], suppressed: frozenset[Combination]
) -> Design:
    return Design(system, levels, suppressed)


def read_levels(system: Instrument, state: object) -> dict[int, int]:
    """A whole or partial state, keyed by the positions of its dimensions."""
    if not isinstance(state, Mapping):
        raise UsageError(f"expected a mapping of dimension to level, not {state!r}")
    return {d: _level(system, d, level) for d, level in _by_position(system, state).items()}


def _by_position(system: Instrument, given: Mapping[str, Any]) -> dict[int, Any]:
    found = {}
    for alias, value in given.items():
        name = alias if alias in system.dimensions else system.dimension(alias)
        if name is None:
            raise UsageError(
                f"{alias!r} is not a dimension of {system.name}: {', '.join(system.dimensions)}"
            )
        position = system.dimensions.index(name)
        if position in found:
            raise UsageError(f"{name} is given twice in {given!r}")
        found[position] = value
    return found


def _level(system: Instrument, d: int, level: object) -> int:
    return whole_number(f"a level of {system.dimensions[d]}", level, 1, system.levels[d])


def whole_number(what: str, value: object, low: int, high: int | None = None) -> int:
    """``value`` as an int, or an error that calls it ``what``."""
    if type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool)):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return number
    limit = "upwards" if high is None else f"to {high}"
    raise UsageError(f"{what} is a whole number from {low} {limit}, not {value!r}")


def _asked_levels(system: Instrument, levels: Levels) -> tuple[tuple[int, ...], ...]:
    given: dict[int, Any] = {}
    if isinstance(levels, Mapping):
        given = _by_position(system, levels)
    elif levels is not None:
        shared = tuple(levels) if isinstance(levels, Iterable) else levels
        given = dict.fromkeys(range(len(system.dimensions)), shared)
    result = []
    for d, (name, count) in enumerate(zip(system.dimensions, system.levels, strict=True)):
        listed = given.get(d, range(1, count + 1))
        asked = sorted(_level(system, d, x) for x in listed) if isinstance(listed, Iterable) else []
        if len(asked) < 2 or len(set(asked)) < len(asked):
            raise UsageError(f"{name} needs two or more levels, each once, not {listed!r}")
        result.append(tuple(asked))
    return tuple(result)
