"""Level-balanced, D-efficient sets of states.

The search starts from balanced columns and swaps two states' levels in one dimension, which keeps
the balance. If the swap adds d to one row x and takes it from another, y, the information gains
d u' + u d' with u = x - y + d, so its determinant is multiplied by (1 + d'Vu)^2 - d'Vd u'Vu, where
V is its inverse.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast.exceptions import IdentificationError, UsageError
from qolfast.valuation._design import Design, check_identified
from qolfast.valuation._planning.blocks import deal, standardised
from qolfast.valuation._planning.efficiency import of_states
from qolfast.valuation._planning.space import (
    Floats,
    Levels,
    Space,
    affordable,
    as_text,
    generator,
    whole,
)

RIDGE = 1e-4  # lets a search leave a singular start
_STARTS = 6
_MOST_STATES = 2000
_MOST_PLACES = 20_000


def design_states(
    instrument: str | Instrument = "eq5d5l",
    *,
    states: int,
    blocks: int = 1,
    required: Iterable[Any] = (),
    common: Iterable[Any] = (),
    implausible: Iterable[Any] = (),
    per_block: int | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Choose states to value, with levels as evenly used and as uncorrelated as can be found.

    Parameters
    ----------
    instrument : str or Instrument
        The instrument to be valued.
    states : int
        The number of distinct states, required and common ones included. Full health is never one.
    blocks : int
        A respondent values one block. Blocks are alike in their levels and their severity.
    required : list of states
        States that must occur.
    common : list of states
        States that stand in every block, such as the worst.
    implausible : list
        States that must not occur: codes, or combinations such as ``{"mo": 5, "ua": [1, 2]}``.
    per_block : int, optional
        Fill each block to this size by using states in more than one, required states first.
        Without it, blocks differ in size by at most one.
    seed : int, optional
        The same seed gives the same design.

    Returns
    -------
    DataFrame
        The columns ``block`` (from 1) and ``state``. ``attrs["efficiency"]`` holds the figures of
        `design_efficiency`.

    Examples
    --------
    >>> design = qf.valuation.design_states("eq5d3l", states=18, blocks=2, seed=1)
    >>> design.groupby("block").size().tolist()
    [9, 9]
    >>> design.attrs["efficiency"]["level_gap"]
    0.0
    """
    space = Space(instrument, implausible)
    model = Design(space.instrument, constant=True)
    most = min(space.instrument.count - 1, _MOST_STATES)
    states = whole(f"states for {space.instrument.name}", states, len(model.names), most)
    everywhere = space.read("common", common)
    fixed = space.read(
        "required", [*as_text(everywhere), *as_text(space.read("required", required))]
    )
    if (barred := space.barred(fixed)).any():
        raise UsageError(f"{as_text(fixed[barred])[0]} is required, but implausible or full health")
    if len(fixed) > states:
        raise UsageError(f"{len(fixed)} states are required, which is more than states={states}")
    shared, rest = len(everywhere), states - len(everywhere)
    blocks = whole("blocks", blocks, 1, max(rest, 1))
    places = rest
    if per_block is not None:
        per_block = whole("per_block", per_block, shared - (-rest // blocks), states)
        places = blocks * (per_block - shared)
    if (rows := places + blocks * shared) > _MOST_PLACES:
        raise UsageError(
            f"the blocks would hold {rows:,} states in all, and {_MOST_PLACES:,} is the most; "
            "ask for fewer or smaller blocks"
        )
    copies = np.full(states, blocks)
    copies[shared:] = places // max(rest, 1) + (np.arange(rest) < places % max(rest, 1))

    random = generator(seed)
    known = model.matrix(fixed)
    known = (known.T * copies[: len(fixed)]) @ known / copies[-1]
    starts = _STARTS if states * len(space.counts) <= 800 else 1
    found = [_search(random, space, model, fixed, known, states) for _ in range(starts)]
    levels = max(found, key=lambda each: _merit(space, each.repeat(copies, axis=0)))
    try:
        check_identified(model.matrix(levels), model.names, "states that can be chosen")
    except IdentificationError as error:
        raise UsageError(f"{error}; allow more states, or require or bar fewer") from None

    severity = standardised(((levels - 1) / (space.counts - 1)).sum(axis=1))
    task, block = deal(
        random, np.column_stack([space.indicators(levels), severity]), copies, blocks
    )
    design = pd.DataFrame({"block": block + 1, "state": as_text(levels[task])})
    design = design.sort_values(["block", "state"], ignore_index=True)
    design.attrs["efficiency"] = of_states(space, levels[task])
    return design


def _merit(space: Space, levels: Levels) -> tuple[bool, float, float]:
    found = of_states(space, levels)
    return found["d_efficiency"] > 0, -found["level_gap"], found["d_efficiency"]


def _balanced(random: np.random.Generator, space: Space, fixed: Levels, count: int) -> Levels:
    """Random states that make each dimension's levels, with those of `fixed`, most even."""
    columns = []
    for j, levels in enumerate(space.instrument.levels):
        used = np.bincount(fixed[:, j] - 1, minlength=levels) + random.random(levels) / 2
        turns = (used + np.arange(count)[:, None]).ravel()
        columns.append(random.permutation(np.argsort(turns)[:count] % levels + 1))
    return np.column_stack(columns).astype(np.int8)


def _search(
    random: np.random.Generator,
    space: Space,
    model: Design,
    fixed: Levels,
    known: Floats,
    size: int,
) -> Levels:
    free = _balanced(random, space, fixed, size - len(fixed))
    _improve(space, model, fixed, known, free)
    levels = np.vstack([fixed, free])
    codes = to_codes(levels)
    unusable = space.barred(levels) | pd.Index(codes).duplicated()
    if unusable.any():
        # No balanced design avoids the barred states, so some balance is given up.
        pool = space.pool(random)
        pool = pool[~np.isin(to_codes(pool), codes)]
        if len(pool) < unusable.sum():
            raise UsageError(f"fewer than {size} plausible states were found")
        levels[unusable] = pool[: unusable.sum()]
        _improve(space, model, fixed, known, levels[len(fixed) :])
    return levels


def _improve(space: Space, model: Design, fixed: Levels, known: Floats, free: Levels) -> None:
    """Make each level's best swap, in place, until none helps or the effort is spent.

    Fewer unusable states come before information, and are sought whatever the effort.
    """
    improved, stale = True, True
    count, taken = len(free), to_codes(fixed)
    effort = affordable(count * len(known) * (len(known) + 60))
    while improved:
        improved = False
        for j, i in np.ndindex(len(space.counts), count):
            place = 10 ** (len(space.counts) - 1 - j)
            if stale:
                rows, codes = model.matrix(free), to_codes(free)
                inverse = np.linalg.inv(known + rows.T @ rows + RIDGE * np.eye(len(known)))
                used = np.append(taken, codes)
                bad = space.barred(free) | pd.Index(used).duplicated()[len(taken) :]
                used.sort()
            effort, stale = effort - 1, False
            if effort < 0 and not bad[i]:
                continue
            mine, theirs = free[i][None].repeat(count, axis=0), free.copy()
            mine[:, j], theirs[:, j] = free[:, j], free[i, j]
            shift = (free[:, j].astype(np.int64) - free[i, j]) * place
            after = np.array([codes[i] + shift, codes - shift])
            clash = used[np.searchsorted(used, after).clip(max=len(used) - 1)] == after
            usable = ~(clash.any(axis=0) | space.barred(mine) | space.barred(theirs))
            usable &= after[0] != after[1]
            d = model.matrix(mine) - rows[i]
            u = rows[i] - rows + d
            dv = d @ inverse
            gain = (1 + (dv * u).sum(axis=1)) ** 2
            gain -= (dv * d).sum(axis=1) * (u @ inverse * u).sum(axis=1)
            gain = np.where(usable, gain + 1e9 * (bad | bad[i]), 0)
            k = int(gain.argmax())
            if stale := bool(gain[k] > 1 + 1e-4):
                free[i], free[k] = mine[k], theirs[k]
                improved = True
