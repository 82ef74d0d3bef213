"""Survey weights, influential respondents and subgroups."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qolfast as qf
from qolfast.exceptions import DataError, FitWarning
from qolfast.paprika import Respondent, Study


def person(id, dead=None, seed=None, **attributes):
    random = np.random.default_rng(id if seed is None else seed)
    steps = random.dirichlet(np.full(10, 2.0)).reshape(5, 2)
    weights = {
        name: (a + b, b, 0.0)
        for name, (a, b) in zip(qf.instrument("eq5d3l").dimensions, steps, strict=True)
    }
    dead = random.uniform(0.1, 0.5) if dead is None else dead
    return Respondent(id, instrument="eq5d3l", weights=weights, dead=dead, attributes=attributes)


def test_one_respondent_with_dead_next_to_full_health(tmp_path):
    people = [person(i) for i in range(100)]
    clean, study = Study(people).social(), Study([*people, person(100, 0.996)])
    assert clean.cautions == ()
    worst = clean.value_set().score("33333")
    with pytest.warns(FitWarning) as caught:
        paper = study.social()
    assert f"33333 would be {worst:.3f}" in str(caught[0].message)
    assert paper.value_set().score("33333") == pytest.approx((100 * worst + 1 - 250) / 101)
    assert paper.influence().query("influential").respondent.tolist() == [100]
    paper.value_set().save(tmp_path / "set.toml")
    assert qf.value_set(tmp_path / "set.toml").cautions == paper.cautions != ()
    with pytest.warns(FitWarning, match="Left out: 1 of 101"):
        robust = study.social(robust=True)
    pd.testing.assert_frame_equal(robust.summary(), clean.summary())


def test_weights():
    people = [person(i, w=1 + i % 2) for i in range(60)]
    twice = Study([*people, *(person(100 + i, seed=i) for i in range(1, 60, 2))]).social()
    weighted = Study(people).social(weights="w")
    np.testing.assert_allclose(weighted.params, twice.params)
    assert weighted.dead == pytest.approx(twice.dead)
    x, w = np.array([1 - p.value_set().score("21111") for p in people]), 1 + np.arange(60) % 2
    variance = 60 / 59 * ((w * (x - np.average(x, weights=w))) ** 2).sum() / w.sum() ** 2
    assert weighted.bse["mo2"] == pytest.approx(variance**0.5)
    with pytest.raises(DataError, match="respondent 1 has no weight"):
        Study(people).social(weights={0: 1})


def test_separate_groups_get_welchs_test():
    people = [person(i, 0.5 + i / 900 if i % 3 else None, old=bool(i % 3)) for i in range(90)]
    table = Study(people).compare("old").set_index("parameter")
    for name, state, sign in [("pd2", "11121", -1), ("worst state", "33333", 1)]:
        values = pd.Series([sign * p.value_set().score(state) for p in people])
        young, old = values[values.index % 3 == 0], values[values.index % 3 != 0]
        assert table.difference[name] == pytest.approx(young.mean() - old.mean())
        assert table.p[name] == pytest.approx(stats.ttest_ind(young, old, equal_var=False).pvalue)
    assert table.p_holm.min() == pytest.approx(12 * table.p.min(), rel=1e-9, abs=0)


def test_those_in_both_groups_count_once():
    people = [person(i, has=["a", "b"] if i else ["a"]) for i in range(60)]
    table = Study(people).compare("has").set_index("parameter")
    assert table.se["dead"] < 0.2 * np.std([p.dead for p in people]) / 60**0.5 + abs(
        table.difference["dead"]
    )
    with pytest.raises(DataError, match="two groups"):
        Study([person(i, has="a") for i in range(60)]).compare("has")
