"""Merged levels, monotone constraints, interactions and the multiplicative hybrid."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import qolfast as qf
from qolfast import valuation as v
from qolfast.exceptions import UsageError

pytestmark = pytest.mark.filterwarnings("ignore::qolfast.exceptions.FitWarning")


def levels(states):
    return np.array([list(map(int, str(state))) for state in states])


def steps(states, counts):
    at = levels(states)
    columns = [at[:, j] >= k for j, n in enumerate(counts) for k in range(2, n + 1)]
    return np.column_stack(columns).astype(float)


@pytest.mark.parametrize("seed", range(4))
def test_monotone_means_are_non_negative_least_squares(seed):
    means = v.state_means(v.simulate_lottery(respondents=34, seed=seed), "sf6d")
    x, root = steps(means.state, qf.instrument("sf6d").levels), np.sqrt(means.n.to_numpy())
    best = optimize.nnls(x * root[:, None], (1 - means["mean"]) * root)[0]
    assert (best == 0).sum() > 2
    fit = v.fit_means(means, "sf6d", monotone=True)
    np.testing.assert_allclose(v.logical_consistency(fit).increment, best, atol=1e-8)


@pytest.mark.parametrize("dummies", ["regular", "incremental"])
def test_a_monotone_logit_is_the_bounded_maximum(methods, dummies):
    dce = methods["logit"].tables[0][:700]
    x = steps(dce.state_b, [5] * 5) - steps(dce.state_a, [5] * 5)
    x *= np.where(dce.choice == "A", 1, -1)[:, None]
    best = optimize.minimize(
        lambda b: (np.logaddexp(0, -x @ b).sum(), -x.T @ (1 / (1 + np.exp(x @ b)))),
        np.ones(20),
        jac=True,
        bounds=[(0, None)] * 20,
        tol=1e-13,
    )
    assert (best.x == 0).any()
    fit = v.fit_logit(dce, theta=1, monotone=True, dummies=dummies)
    np.testing.assert_allclose(v.logical_consistency(fit).increment, best.x, atol=1e-5)
    assert "keep the levels in order" in fit.summary()


@pytest.mark.parametrize("name", ["gls", "tobit", "interval", "logit", "hybrid"])
def test_merging_a_level_is_recoding_it(methods, name):
    method = methods[name]
    fit = method.fit(*method.tables, merge=["ad5"], instrument="eq5d5l")
    shorter = qf.Instrument("short", {"mo": 5, "sc": 5, "ua": 5, "pd": 5, "ad": 4})
    recoded = [
        table.assign(**{c: table[c] - (table[c] % 10 == 5) for c in table if "state" in c})
        for table in method.tables
    ]
    np.testing.assert_allclose(fit.params, method.fit(*recoded, shorter).params, atol=1e-6)
    assert "ad45" in fit.params
    merged = v.logical_consistency(method.fit(*method.tables, merge="wald"))
    assert (merged.significant | (merged.increment == 0)).all()


def test_interactions_are_recovered_and_saved():
    at = np.random.default_rng(1).integers(1, np.add(qf.instrument("sf6d").levels, 1), (300, 6))
    truth = qf.value_set("sf6d-es").score(at)
    truth -= 0.07 * ((at[:, 0] >= 5) & (at[:, 3] == 6)) + 0.03 * ((at[:, 1] == 4) | (at[:, 4] == 5))
    truth += 0.004 * (at[:, 2] - 1) * (at[:, 5] - 1)
    means = pd.DataFrame({"state": at @ 10 ** np.arange(5, -1, -1), "mean": truth, "n": 10})
    fit = v.fit_means(means, "sf6d", interactions=["Pain6:pf56", "rl4|mh5", "sf:vit", "most"])
    expected = {"pf56:pain6": 0.07, "rl4|mh5": 0.03, "sf:vit": -0.004, "MOST": 0}
    assert fit.params[-4:].to_dict() == pytest.approx(expected, abs=1e-9)
    np.testing.assert_allclose(fit.value_set().score(at), truth, atol=1e-9)


@pytest.mark.parametrize("term", ["pf6", "pf7:pain2", "pf1:pain2", "pf:pain2", "pf|mh", "x2:pf2"])
def test_bad_interactions(methods, term):
    with pytest.raises(UsageError, match="the interaction"):
        v.fit_random_effects(methods["means"].tables[0], "sf6d", interactions=term)


def test_the_multiplicative_hybrid_maximises_its_likelihood(methods):
    tto, dce = methods["hybrid"].tables
    valued, gaps = levels(tto.state) - 1, (levels(dce.state_b) - 1, levels(dce.state_a) - 1)
    sign, loss = np.where(dce.choice == "A", 1, -1), 1 - tto.value.to_numpy()

    def llf(p):
        shares = np.r_[0, p[5:8], 1]
        z = (loss - shares[valued] @ p[:5] - p[8]) / np.exp(p[9])
        lead = (shares[gaps[0]] - shares[gaps[1]]) @ p[:5] / np.exp(p[10])
        ctto = stats.norm.logsf(z[loss >= 2]).sum() + (stats.norm.logpdf(z[loss < 2]) - p[9]).sum()
        return ctto - np.logaddexp(0, -sign * lead).sum()

    fit = v.fit_hybrid(tto, dce, censor=-1, constant=True, multiplicative=True)
    assert " ".join(fit.params.index[:9]) == "mo sc ua pd ad level2 level3 level4 constant"
    p, h = fit.params.to_numpy(), 1e-4 * np.eye(11)
    assert fit.llf == pytest.approx(llf(p), abs=1e-8)
    assert max(abs(llf(p + e) - llf(p - e)) for e in h) / 2e-4 < 1e-3
    hessian = [
        [llf(p + a + b) - llf(p + a - b) - llf(p - a + b) + llf(p - a - b) for a in h] for b in h
    ]
    np.testing.assert_allclose(
        fit.bse, np.linalg.inv(np.array(hessian) / -4e-8).diagonal() ** 0.5, 1e-3
    )
    scored = fit.value_set()
    assert scored.score("13151") == pytest.approx(1 - p[1] * p[6] - p[3] - p[8])
    spread = scored.draws(4000, seed=1).score(["11151"]).std()
    contrast = np.eye(11)[3] + np.eye(11)[8]
    assert spread == pytest.approx((contrast @ fit.cov_params() @ contrast) ** 0.5, rel=0.05)
    with pytest.raises(UsageError, match="no dummies"):
        v.fit_hybrid(tto, dce, multiplicative=True, merge="wald")
    with pytest.raises(UsageError, match="as many levels"):
        v.fit_hybrid(tto, dce, "sf6d", multiplicative=True)
