"""Efficient pairs of states for a conditional logit, by exchange.

Each pair in turn is taken out, and the best of its neighbours and of some random pairs put in. A
pair whose dummies differ by x, and whose choice has the variance w, multiplies the determinant of
the information by 1 + w x'Vx, where V is the inverse without it. It also lowers the variance of a
utility, averaged over all states, by w x'VMVx/(1 + w x'Vx), where M holds the dummies' moments.

The search minimises the D-error times that variance. The D-error alone favours even choices, which
say little of the decrements' common scale, and leaves utilities less precise than random pairs do.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast.exceptions import IdentificationError, UsageError
from qolfast.valuation._design import Design, check_identified
from qolfast.valuation._planning.blocks import deal, standardised
from qolfast.valuation._planning.efficiency import (
    THETA,
    choice_variance,
    dominated,
    factorial,
    of_pairs,
)
from qolfast.valuation._planning.space import (
    Floats,
    Levels,
    Space,
    affordable,
    as_text,
    generator,
    positive,
    utilities,
    whole,
)
from qolfast.valuation._planning.states import RIDGE

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

_MOST_PAIRS = 5000
_SWEEPS = 12
_STRANGERS = 60
# A level that both states share tells the model nothing, so only this keeps such levels even.
_EVENNESS = 2.0


def design_pairs(
    instrument: str | Instrument = "eq5d5l",
    *,
    pairs: int,
    blocks: int = 1,
    prior: str | ValueSet | None = None,
    theta: float = THETA,
    overlap: int = 0,
    implausible: Iterable[Any] = (),
    seed: int | None = None,
) -> pd.DataFrame:
    """Choose pairs of states for discrete choices. In none does one state dominate the other.

    Parameters
    ----------
    instrument : str or Instrument
        The instrument to be valued.
    pairs : int
        The number of distinct pairs.
    blocks : int
        A respondent answers one block. Blocks are alike in their levels and their difficulty.
    prior : str or ValueSet, optional
        The values expected, such as a neighbouring country's or a pilot's. Without one, every
        choice is taken to be even.
    theta : float
        The scale of the choices' logistic errors, in utility, as `fit_hybrid` estimates it.
    overlap : int
        The least number of dimensions at the same level in both states, which eases the task.
    implausible : list
        As in `design_states`.
    seed : int, optional
        The same seed gives the same design.

    Returns
    -------
    DataFrame
        The columns ``block`` (from 1), ``state_a`` and ``state_b``. ``attrs["efficiency"]`` holds
        the figures of `design_efficiency`.

    Examples
    --------
    >>> design = qf.valuation.design_pairs("eq5d3l", pairs=24, prior="eq5d3l-uk", overlap=2, seed=1)
    >>> len(design), design.attrs["efficiency"]["dominated"]
    (24, 0)
    """
    space = Space(instrument, implausible)
    if len(space.counts) < 2:
        raise UsageError("with one dimension, every pair has a dominant state")
    least = int((space.counts - 1).sum())
    pairs = whole(f"pairs for {space.instrument.name}", pairs, least, _MOST_PAIRS)
    blocks = whole("blocks", blocks, 1, pairs)
    overlap = whole("overlap", overlap, 0)
    if overlap > len(space.counts) - 2:
        raise UsageError(
            f"overlap can be at most {len(space.counts) - 2}: states that differ in fewer than "
            "two dimensions dominate each other"
        )
    values, theta = space.prior(prior), positive("theta", theta)
    random = generator(seed)
    search = _Search(space, values, theta, overlap)
    chosen = search.run(random, pairs)
    try:
        check_identified(search.rows(chosen), search.model.names, "pairs that can be chosen")
    except IdentificationError as error:
        raise UsageError(f"{error}; allow more pairs, or bar fewer states") from None

    # The state that is expected to win stands on either side equally often.
    flipped = (search.gaps(chosen) > 0) == random.permutation(np.arange(pairs) % 2 == 0)
    chosen[flipped] = chosen[flipped, ::-1]
    ease = standardised(np.abs(search.gaps(chosen)))
    features = np.column_stack([search.uses(chosen), ease])
    task, block = deal(random, features, np.ones(pairs, dtype=np.intp), blocks)
    first, second = chosen[task, 0], chosen[task, 1]
    design = pd.DataFrame(
        {"block": block + 1, "state_a": as_text(first), "state_b": as_text(second)}
    )
    design.attrs["efficiency"] = of_pairs(space, first, second, values, theta)
    return design


def _keys(pairs: Levels) -> NDArray[np.int64]:
    """Each pair's two codes, the lower first."""
    return np.sort(to_codes(pairs.reshape(-1, pairs.shape[2])).reshape(-1, 2), axis=1)


class _Search:
    """Pairs are arrays of (pair, side, dimension)."""

    def __init__(self, space: Space, prior: ValueSet | None, theta: float, overlap: int) -> None:
        self._space, self._prior, self._theta, self._overlap = space, prior, theta, overlap
        self.model = Design(space.instrument)
        self._dummies = np.delete(np.arange(space.counts.sum()), space.offsets + 1)
        moves = [
            (j, a, b)
            for j, count in enumerate(space.instrument.levels)
            for a in range(1, count + 1)
            for b in range(1, count + 1)
        ]
        self._moves = np.array(moves)
        mean, spread = factorial(space)
        self._moments = spread + np.outer(mean, mean)

    def gaps(self, pairs: Levels) -> Floats:
        both = utilities(self._prior, pairs.reshape(-1, pairs.shape[2])).reshape(-1, 2)
        return np.asarray((both[:, 0] - both[:, 1]) / self._theta)

    def rows(self, pairs: Levels) -> Floats:
        """Rows whose cross product is the information."""
        first, second = (self._space.indicators(pairs[:, side]) for side in (0, 1))
        weight = np.sqrt(choice_variance(self.gaps(pairs)))
        return np.asarray((second - first)[:, self._dummies] * weight[:, None])

    def uses(self, pairs: Levels) -> Floats:
        return self._space.indicators(pairs[:, 0]) + self._space.indicators(pairs[:, 1])

    def _usable(self, pairs: Levels) -> Levels:
        first, second = pairs[:, 0], pairs[:, 1]
        bad = dominated(first, second) | ((first == second).sum(axis=1) < self._overlap)
        bad |= self._space.barred(first) | self._space.barred(second)
        return np.compress(~bad, pairs, axis=0)

    def _pool(self, random: np.random.Generator, count: int) -> Levels:
        first, second = (self._space.drawn(random, count) for _ in range(2))
        shared = random.random(first.shape).argsort(axis=1) < self._overlap
        pool = self._usable(np.stack([first, np.where(shared, first, second)], axis=1))
        return pool[~pd.DataFrame(_keys(pool)).duplicated().to_numpy()]

    def _neighbours(self, pair: Levels) -> Levels:
        found = pair[None].repeat(len(self._moves), axis=0)
        found[np.arange(len(found)), :, self._moves[:, 0]] = self._moves[:, 1:]
        return self._usable(found)

    def _merit(self, x: Floats, inverse: NDArray[Any]) -> Floats:
        pulled = x @ inverse
        gain = 1 + (pulled * x).sum(axis=1)
        lowered = (pulled @ self._moments * pulled).sum(axis=1) / gain
        variance = (inverse * self._moments).sum() - lowered
        return np.asarray(np.log(gain) - len(inverse) * np.log(variance))

    def run(self, random: np.random.Generator, count: int) -> Levels:
        pool = self._pool(random, max(20_000, 40 * count))
        if len(pool) < count:
            raise UsageError(f"only {len(pool):,} usable pairs were found, not {count:,}")
        pairs = pool[:count].copy()
        rows, keys = self.rows(pairs), list(map(tuple, _keys(pairs).tolist()))
        taken = set(keys)
        information = rows.T @ rows + RIDGE * np.eye(rows.shape[1])
        even = 2 * count / self._space.counts.repeat(self._space.counts)
        excess = self.uses(pairs).sum(axis=0) - even
        penalty = _EVENNESS / even**2
        size = len(information)
        steps = affordable(2 * (len(self._moves) + _STRANGERS) * size * (size + 200))
        for _ in range(min(max(steps // count, 1), _SWEEPS)):
            before = pairs.copy()
            for i in range(count):
                strangers = pool[random.integers(len(pool), size=_STRANGERS)]
                options = np.concatenate([pairs[i][None], self._neighbours(pairs[i]), strangers])
                x, uses = self.rows(options), self.uses(options)
                information -= np.outer(x[0], x[0])
                excess -= uses[0]
                taken.remove(keys[i])
                merit = self._merit(x, np.linalg.inv(information))
                merit -= (excess + uses) ** 2 @ penalty
                merit[0] += 1e-9
                codes = _keys(options)
                best = next(k for k in np.argsort(-merit) if tuple(codes[k]) not in taken)
                pairs[i], keys[i] = options[best], tuple(codes[best].tolist())
                information += np.outer(x[best], x[best])
                excess += uses[best]
                taken.add(keys[i])
            if (pairs == before).all():
                break
        return pairs
