"""Simulated respondents in the design of the Danish 15D study."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.codes import to_codes
from qolfast.exceptions import UsageError
from qolfast.valuation._cells import Floats
from qolfast.valuation._noise import beta_ratings, check_respondents, correlated_ranks
from qolfast.valuation._vas15d.models import read_means
from qolfast.valuation._vas15d.ratings import DIMENSIONS, LEVELS

# The paper's five samples: the questionnaires returned, and each task with its stated duration.
_RETURNED = (213, 220, 246, 252, 329)
_DURATIONS = {
    "top": {1: "unspecified", 2: "unspecified"},
    "bottom": {3: "unspecified", 4: "one year"},
    "level": {1: "unspecified", 2: "one month", 3: "one year", 4: "one year"},
}
_COMPLETION = 0.87
_COLUMNS = ["respondent", "sample", "task", "duration", "dimension", "level", "state", "vas"]


def simulate_15d(
    means: Any, *, worst: float = -0.5823, respondents: int = 1260, seed: int | None = None
) -> pd.DataFrame:
    """Simulate the five postal samples, whose expected weights and level values are `means`.

    `means` is as for `fit_15d_means`. `worst` is the worst state's expected value, from dead (0) to
    full health (1); the default is the Danish figure. Duration makes no difference, and 13% of the
    respondents skip any one task. Gives the table for `fit_15d`, with `sample` and `duration`.

    Parameters
    ----------
    means : DataFrame
        The true means.
    worst : float, optional
        The worst state's value, from dead (0) to full health (1).
    respondents : int
        How many to simulate.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    DataFrame
        A row for each rating.

    Examples
    --------
    >>> means = pd.read_csv("docs/examples/15d_dk_means.csv")
    >>> ratings = qf.valuation.simulate_15d(means, seed=1)
    >>> ratings["sample"].nunique()
    5
    """
    values, top, bottom = read_means(means, ["level", "top", "bottom"])
    check_respondents(respondents)
    if not -2 <= worst < 1:
        raise UsageError(f"worst must be from -2 up to 1, not {worst!r}")
    generator = np.random.default_rng(seed)
    ends = np.cumsum(_RETURNED) * respondents / sum(_RETURNED)
    sample = 1 + np.searchsorted(ends, np.arange(respondents), side="right")

    def doing(*samples: int) -> NDArray[np.intp]:
        willing = generator.random(respondents) < _COMPLETION
        return np.flatnonzero(np.isin(sample, samples) & willing)

    def rows(task: str, who: NDArray[np.intp], ratings: Floats, items: Any = None) -> pd.DataFrame:
        who = who.repeat(1 if items is None else len(items))
        frame = pd.DataFrame({"respondent": who + 1, "sample": sample[who], "task": task})
        stated = [_DURATIONS.get(task, {}).get(each, "unspecified") for each in range(1, 6)]
        frame["duration"] = np.array(stated)[sample[who] - 1]
        frame["vas"] = np.rint(100 * ratings.ravel()).astype(np.int64)
        if items is None:
            return frame
        return frame.join(items[np.arange(len(who)) % len(items)].to_frame(index=False))

    parts = []
    for task, weights in (("top", top), ("bottom", bottom)):
        who = doing(*_DURATIONS[task])
        # A Dirichlet draw has the weights as its mean; the respondent puts the largest at 100.
        drawn = generator.dirichlet(200 * weights / weights.sum(), len(who))
        parts.append(rows(task, who, drawn / drawn.max(axis=1, keepdims=True), DIMENSIONS))
    who = doing(*_DURATIONS["level"])
    ranks = correlated_ranks(generator, who.repeat(len(LEVELS)), 0.6)
    parts.append(
        rows("level", who, beta_ratings(np.tile(values.ravel(), len(who)), ranks, 8), LEVELS)
    )
    who = doing(5)
    # Dead lies far enough up the thermometer to leave room for a worst state below it.
    own_worst = worst + min(0.4, 1 - worst) * generator.uniform(-1, 1, len(who))
    lowest = max(0.4 - worst, 0.0)
    dead = (lowest / (1 + lowest) + generator.uniform(0.01, 0.1, len(who))).round(2)
    parts += [rows("worst", who, dead + (1 - dead) * own_worst), rows("dead", who, dead)]
    levels, vas = _own_health(generator, respondents, values)
    parts.append(rows("own", np.arange(respondents), vas).assign(state=to_codes(levels)))
    parts[-1]["state"] = parts[-1]["state"].astype("Int64")
    table = pd.concat(parts).sort_values("respondent", kind="stable", ignore_index=True)
    return table[_COLUMNS].astype({"level": "Int64"})


def _own_health(
    generator: np.random.Generator, respondents: int, values: Floats
) -> tuple[NDArray[np.int8], Floats]:
    """Mostly good health, and a VAS that falls with the mean level value."""
    frailty = generator.beta(0.7, 11, (respondents, 1))
    levels = 1 + generator.binomial(4, frailty, (respondents, len(DIMENSIONS)))
    worth = np.insert(values, 0, 1.0, axis=1)[np.arange(len(DIMENSIONS)), levels - 1].mean(axis=1)
    vas = beta_ratings(0.95 - 1.35 * (1 - worth), generator.random(respondents), 9)
    return levels.astype(np.int8), vas
