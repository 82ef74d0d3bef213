"""The states that a multiplicative function is built from."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast.exceptions import UsageError
from qolfast.valuation._mauf.function import Function
from qolfast.valuation._mauf.groups import ANCHORS
from qolfast.valuation._planning.space import Levels, Space, as_text, generator, utilities, whole

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet


def design_mauf(
    instrument: str | Instrument = "hui3",
    *,
    markers: int | Iterable[Any] = 3,
    prior: str | ValueSet | None = None,
    implausible: Iterable[Any] = (),
    seed: int | None = None,
) -> pd.DataFrame:
    """List the anchors, corner states, single levels and marker states that `fit_mauf` needs.

    A corner state has one dimension at its worst level and the others at their best. Markers are
    valued by both thermometer and gamble, to give the curve from one to the other.

    Parameters
    ----------
    instrument : str or Instrument
        The instrument to be valued.
    markers : int or list of states
        The markers, or how many to choose. Chosen ones have several problems each, and lie at
        even steps between full health and the worst state, or dead if the prior puts that higher.
    prior : str or ValueSet, optional
        The values expected. Without one, the steps are in the sum of levels.
    implausible : list
        As in `design_states`. A corner or a single level cannot be left out.
    seed : int, optional
        The same seed gives the same markers.

    Returns
    -------
    DataFrame
        The columns ``kind`` ("anchor", "marker", "corner" or "level"), ``dimension`` (of a corner
        or level) and ``state``. The anchors are "dead" and "pits", the worst state.

    Examples
    --------
    >>> design = qf.valuation.design_mauf("eq5d3l", seed=1)
    >>> design.state[design.kind == "corner"].tolist()
    ['31111', '13111', '11311', '11131', '11113']
    """
    space = Space(instrument, implausible)
    function = Function(space.instrument)
    singles = function.single_states()
    if isinstance(markers, int | np.integer):
        count = whole("the number of markers", markers, 1, 20)
        chosen = _markers(generator(seed), space, space.prior(prior), count)
    else:
        chosen = space.read("markers", markers)
        if not len(chosen) or (chosen == space.counts).all(axis=1).any():
            raise UsageError("markers must be one or more states other than the worst")
    needed = np.vstack([chosen, singles])
    if (barred := space.barred(needed)).any():
        raise UsageError(f"{as_text(needed[barred])[0]} is needed, but implausible or full health")
    corner = (singles == space.counts).any(axis=1)
    rows: list[tuple[str, str | None, str]] = [("anchor", None, name) for name in ANCHORS]
    rows += [("marker", None, state) for state in as_text(chosen)]
    for is_corner, (name, _), state in zip(corner, function.levels, as_text(singles), strict=True):
        rows.append(("corner" if is_corner else "level", name, state))
    return pd.DataFrame(rows, columns=["kind", "dimension", "state"])


def _markers(
    random: np.random.Generator, space: Space, prior: ValueSet | None, count: int
) -> Levels:
    # Uniform states are nearly all severe, so each gets its own share of problem-free dimensions.
    pool = space.drawn(random, 20_000)
    pool[random.random(pool.shape) < random.random((len(pool), 1))] = 1
    pool = random.permutation(np.unique(pool, axis=0))
    usable = ((pool > 1).sum(axis=1) > 1) & (pool < space.counts).any(axis=1)
    pool = pool[usable & ~space.barred(pool)]
    if len(pool) < count:
        raise UsageError(f"only {len(pool)} states could serve as markers, not {count}")
    if prior is None:
        loss = ((pool - 1) / (space.counts - 1)).mean(axis=1)
    else:
        worst = utilities(prior, space.counts[None].astype(np.int8))[0]
        loss = (1 - utilities(prior, pool)) / (1 - max(worst, 0))
    chosen: list[int] = []
    for target in np.arange(1, count + 1) / (count + 1):
        distance = np.abs(loss - target).clip(0.02)
        distance[chosen] = np.inf
        # Of the states near enough, the one with the fewest problems is the easiest to imagine.
        chosen.append(int(np.lexsort(((pool > 1).sum(axis=1), distance))[0]))
    return np.take(pool, chosen, axis=0)
