"""The states that a design may use, and the values that they are expected to have."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.codes import all_levels, to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._input.numbering import require_levels_from_best
from qolfast._input.reading import to_levels
from qolfast.exceptions import InvalidStateError, UsageError
from qolfast.valuation._table import STUDY

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

Levels = NDArray[np.int8]
Floats = NDArray[np.float64]

_POOL = 20_000
_EFFORT, _OVERHEAD = 30_000_000_000, 700_000


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value`, if it is a whole number within these limits."""
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if is_whole and least <= (number := int(str(value))) <= (most or number):
        return number
    limits = f"from {least:,}" + (f" to {most:,}" if most else "")
    raise UsageError(f"{name} must be a whole number {limits}, not {value!r}")


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    if isinstance(value, int | float | np.number):
        number = float(value)
        if np.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    raise UsageError(f"{name} must be a number {'from' if or_zero else 'above'} 0, not {value!r}")


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole("seed", seed, 0))


def affordable(operations: int) -> int:
    """How many steps of about this many operations a search may take: a few seconds' worth.

    Steps are counted and not timed, so that a seed gives one design on every machine.
    """
    return _EFFORT // (_OVERHEAD + operations)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | int | np.integer | Mapping) else list(given)


class Space:
    """An instrument's states, less full health and the `implausible` ones.

    Each of those is a state code, or a mapping of some dimensions to a level or several.
    """

    def __init__(self, instrument: str | Instrument, implausible: Iterable[Any] = ()) -> None:
        self.instrument = require_levels_from_best(find_instrument(instrument), STUDY)
        self.counts = np.array(self.instrument.levels)
        # A state's place among all levels of all dimensions is `offsets + levels`.
        self.offsets = np.cumsum(self.counts) - self.counts - 1
        rules = _listed(implausible)
        self._patterns = [self._pattern(rule) for rule in rules if isinstance(rule, Mapping)]
        states = self.read("implausible", [r for r in rules if not isinstance(r, Mapping)])
        self._codes = to_codes(states)

    def _pattern(self, rule: Mapping[str, Any]) -> NDArray[np.bool_]:
        matched = np.ones(self.counts.sum(), dtype=bool)
        if not rule:
            raise UsageError("an implausible combination must name a dimension")
        for alias, levels in rule.items():
            name = self.instrument.dimension(alias)
            if name is None:
                raise UsageError(
                    f"implausible: {alias!r} is not a dimension of {self.instrument.name}, "
                    f"which has {', '.join(self.instrument.dimensions)}"
                )
            j = self.instrument.dimensions.index(name)
            count = int(self.counts[j])
            given = levels if isinstance(levels, Iterable) else [levels]
            chosen = [whole(f"an implausible level of {name}", k, 1, count) for k in given]
            every = np.arange(1, count + 1)
            matched[self.offsets[j] + every] = np.isin(every, chosen)
        return matched

    def read(self, name: str, states: Any) -> Levels:
        """The distinct states of an argument, in its order."""
        rows = [np.empty((0, len(self.counts)), dtype=np.int8)]
        for state in _listed(states):
            try:
                rows.append(to_levels(state, self.instrument))
            except InvalidStateError as error:
                raise UsageError(f"{name}: {state!r} {error.cause}") from None
            if not rows[-1].all():
                raise UsageError(f"{name}: {state!r} is not a state of {self.instrument.name}")
        levels = np.vstack(rows)
        return levels[np.sort(np.unique(to_codes(levels), return_index=True)[1])]

    def barred(self, levels: Levels) -> NDArray[np.bool_]:
        found = np.asarray(levels.max(axis=1, initial=1) == 1)
        if len(self._codes):
            found |= np.isin(to_codes(levels), self._codes)
        for pattern in self._patterns:
            found |= pattern[self.offsets + levels].all(axis=1)
        return found

    def drawn(self, random: np.random.Generator, count: int) -> Levels:
        """Uniform states, barred ones among them."""
        return random.integers(1, self.counts + 1, (count, len(self.counts))).astype(np.int8)

    def pool(self, random: np.random.Generator) -> Levels:
        """Distinct usable states in random order: all of them, or a large sample."""
        if self.instrument.count <= _POOL:
            levels = all_levels(self.instrument)
        else:
            levels = np.unique(self.drawn(random, _POOL), axis=0)
        return random.permutation(levels[~self.barred(levels)])

    def indicators(self, levels: Levels) -> Floats:
        """A column for every level of every dimension, level 1 included."""
        matrix = np.zeros((len(levels), self.counts.sum()))
        matrix[np.arange(len(levels))[:, None], self.offsets + levels] = 1
        return matrix

    def prior(self, prior: str | ValueSet | None) -> ValueSet | None:
        if prior is None:
            return None
        found = find_value_set(prior)
        theirs, ours = found.instrument, self.instrument
        if (theirs.dimensions, theirs.levels) != (ours.dimensions, ours.levels):
            raise UsageError(f"the prior {found.id} values {theirs.name}, not {ours.name}")
        return found


def utilities(prior: ValueSet | None, levels: Levels) -> Floats:
    """The prior's utilities; without one, all states are alike."""
    if prior is None or not len(levels):
        return np.zeros(len(levels))
    return np.asarray(prior.score(levels), dtype=np.float64)


def as_text(levels: Levels) -> list[str]:
    return [str(code) for code in to_codes(levels)]
