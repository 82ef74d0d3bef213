"""Simulated studies give back their coefficients, and 95% intervals cover about 95%."""

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast.valuation import (
    fit_gls,
    fit_hybrid,
    fit_interval,
    fit_logit,
    fit_tobit,
    simulate_eqvt,
)
from tests.valuation.eqvt.slow import LEVELS, dummies

# Jensen et al. 2021, Table 2.
DANISH = np.ravel(
    [
        [0.041, 0.054, 0.157, 0.220],
        [0.035, 0.050, 0.144, 0.209],
        [0.033, 0.040, 0.139, 0.174],
        [0.048, 0.094, 0.381, 0.537],
        [0.072, 0.191, 0.430, 0.618],
    ]
)
EVEN = {"sigma": (0.3, 0.3), "sigma_u": 0.25}
CASES = {
    # GLS ignores censoring, so its study has errors too small to reach -1.
    "gls": ({"sigma": (0.06, 0.06), "sigma_u": 0.04}, lambda s: fit_gls(s.tto)),
    "tobit": (EVEN, lambda s: fit_tobit(s.tto)),
    "interval": ({}, lambda s: fit_interval(s.tto)),
    "logit": ({}, lambda s: fit_logit(s.dce, theta=0.25)),
    "logit-het": ({}, lambda s: fit_logit(s.dce, theta=0.25, heteroscedastic=True)),
    "hybrid": ({}, lambda s: fit_hybrid(s.tto, s.dce, censor=-1, heteroscedastic=True)),
    "clustered": (EVEN, lambda s: fit_hybrid(s.tto, s.dce, censor=-1, cluster=True)),
}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", CASES)
def test_recovery_and_coverage(case):
    world, fit = CASES[case]
    studies = 150
    fits = [fit(simulate_eqvt(500, seed=seed, recorded=False, **world)) for seed in range(studies)]
    errors = np.array([each.params[LEVELS] - DANISH for each in fits])
    assert (np.abs(errors.mean(axis=0)) < 4 * errors.std(axis=0) / np.sqrt(studies)).all()
    intervals = [each.conf_int().loc[LEVELS] for each in fits]
    covered = np.array([(ends.lower < DANISH) & (ends.upper > DANISH) for ends in intervals])
    assert 0.93 < covered.mean() < 0.97
    assert covered.mean(axis=0).min() > 0.87


def test_the_scales_are_recovered():
    tto, dce, _ = simulate_eqvt(10_140, seed=1, recorded=False, sigma=(0.1, 0.5), theta=0.3)
    fit = fit_hybrid(tto, dce, "eq5d5l", censor=-1, heteroscedastic=True)
    truth = [*DANISH, np.log(0.1), *DANISH * np.log(5) / 1.758, np.log(0.3)]
    assert (np.abs(fit.params - truth) < 4 * fit.bse).all()
    tobit = fit_tobit(simulate_eqvt(3000, seed=1, recorded=False, **EVEN).tto)
    assert (np.abs(tobit.params - [*DANISH, 0, 0.25, 0.3]) < 4 * tobit.bse).all()


def test_recorded_values_need_censoring_at_both_ends():
    tto, dce, _ = simulate_eqvt(10_140, seed=2)
    both, floor = (fit_hybrid(tto, dce, censor=c, heteroscedastic=True) for c in ((-1, 1), -1))
    assert np.abs(both.params[LEVELS] - DANISH).max() < 0.015
    assert np.abs(floor.params[LEVELS] - DANISH).max() > 0.015


def test_the_design_is_eqvts():
    tto, dce, interviews = simulate_eqvt(seed=1)
    assert (len(tto), len(dce), len(interviews)) == (10_140, 7098, 1014)
    blocks = set(tto.groupby("respondent").state.agg(frozenset))
    assert (len(blocks), tto.state.nunique()) == (10, 86)
    for block in blocks:
        sums = sorted(sum(map(int, str(state))) for state in block)
        assert len(sums) == 10 and sums[0] == 6 < sums[1] and sums[-2] < sums[-1] == 25
    assert set(tto.value) == {step / 20 for step in range(-20, 21)}

    pairs = pd.Series(map(frozenset, zip(dce.state_a, dce.state_b, strict=True)))
    assert (pairs.nunique(), pairs.groupby(dce.respondent).agg(frozenset).nunique()) == (196, 28)
    gaps = (dummies(dce.state_a) - dummies(dce.state_b)).reshape(-1, 5, 4) @ [1, 2, 3, 4]
    assert ((gaps.min(axis=1) < 0) & (gaps.max(axis=1) > 0)).all()
    assert 0.45 < (dce.state_a < dce.state_b).mean() < 0.55
    pd.testing.assert_frame_equal(simulate_eqvt(seed=1).tto, tto)


def test_another_instrument():
    decrements = {name: [0, 0.05 * k, 0.11 * k] for k, name in enumerate("abcde", start=1)}
    mine = qf.Instrument("mine", dict.fromkeys(decrements, 3))
    model = {"type": "additive", "top": 1.0, "decrements": decrements}
    truth = qf.ValueSet.from_dict({"format": 1, "id": "mine", "instrument": mine, "model": model})
    tto, dce, _ = simulate_eqvt(3000, seed=1, value_set=truth, recorded=False)
    fit = fit_hybrid(tto, dce, mine, censor=-1, heteroscedastic=True)
    np.testing.assert_allclose(fit.value_set().values(), truth.values(), atol=0.03)
