from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

from qolfast import valuation as v

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


class Method(NamedTuple):
    """A fit, the tables that it takes, and the column of the first that holds the answers."""

    fit: object
    tables: list
    answer: str

    def where(self, keep):
        return [table[keep(table.respondent)] for table in self.tables]


@pytest.fixture(scope="session")
def methods():
    tto, dce, _ = v.simulate_eqvt(200, seed=3, sigma_u=0.15)
    tto, lottery = tto.drop(columns="flagged"), v.simulate_lottery(respondents=255, seed=3)
    ratings = v.simulate_15d(pd.read_csv(EXAMPLES / "15d_dk_means.csv"), respondents=200, seed=3)
    return {
        "gls": Method(v.fit_gls, [tto], "value"),
        "tobit": Method(v.fit_tobit, [tto], "value"),
        "interval": Method(partial(v.fit_interval, heteroscedastic=False), [tto], "value"),
        "logit": Method(partial(v.fit_logit, worst=-0.7), [dce], "choice"),
        "hybrid": Method(partial(v.fit_hybrid, censor=-1), [tto, dce], "value"),
        "eight": Method(partial(v.fit_hybrid, multiplicative=True), [tto, dce], "value"),
        "means": Method(partial(v.fit_means, instrument="sf6d"), [lottery], "value"),
        "effects": Method(partial(v.fit_random_effects, instrument="sf6d"), [lottery], "value"),
        "mauf": Method(
            partial(v.fit_mauf, instrument="hui3", trim=0),
            [v.simulate_mauf(respondents=200, seed=3)],
            "vas",
        ),
        "15d": Method(partial(v.fit_15d, model=3), [ratings], "vas"),
    }
