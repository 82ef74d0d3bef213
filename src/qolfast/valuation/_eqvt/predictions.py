"""Observed against predicted: mean cTTO values by state, and choice shares by pair."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

from qolfast._input.codes import to_codes
from qolfast.valuation._eqvt.answers import Choices, Floats, Indices, Valuations

MEAN_VALUE = "cTTO: mean value"
SHARE_CHOSEN = "DCE: share choosing the state"


def _means(group: Indices, values: Floats, weights: Floats | None) -> Floats:
    weights = np.ones(len(values)) if weights is None else weights
    return np.asarray(np.bincount(group, weights * values) / np.bincount(group, weights))


def state_predictions(
    valuations: Valuations, utility: Floats, weights: Floats | None
) -> pd.DataFrame:
    """`weights` are the rows'."""
    values = pd.Series(valuations.value).groupby(valuations.group)
    return pd.DataFrame(
        {
            "kind": MEAN_VALUE,
            "state": to_codes(valuations.states).astype(str),
            "n": values.size(),
            "sd": values.std(),
            "observed": _means(valuations.group, valuations.value, weights),
            "predicted": utility,
        }
    ).reset_index(drop=True)


def choice_predictions(
    choices: Choices, mean: Floats, theta: Floats, weights: Floats | None
) -> pd.DataFrame:
    group = choices.group
    rows = pd.DataFrame(
        {
            "kind": SHARE_CHOSEN,
            "state": to_codes(choices.first).astype(str)[group],
            "against": to_codes(choices.second).astype(str)[group],
            "observed": choices.chose_first.astype(np.float64),
            "predicted": expit(mean / theta)[group],
        }
    )
    pairs = rows.groupby(["kind", "state", "against"], as_index=False)
    pair = np.asarray(pairs.ngroup(), dtype=np.intp)
    shares = {
        name: _means(pair, rows[name].to_numpy(), weights) for name in ("observed", "predicted")
    }
    return pairs.agg(n=("observed", "size")).assign(**shares)


def stacked(*tables: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    both = pd.concat([table() for table in tables], ignore_index=True)
    return both[["kind", "state", "against", "n", "sd", "observed", "predicted"]]
