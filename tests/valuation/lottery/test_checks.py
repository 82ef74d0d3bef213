import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qolfast import DataError
from qolfast.valuation import (
    compare_methods,
    dominance_pairs,
    error_bands,
    fit_means,
    flag_lottery,
    state_means,
)


def test_table_ii_has_the_papers_dominance_pairs(published):
    pairs = dominance_pairs(published, "sf6d")
    assert len(pairs) == 558
    # The paper says 14; its printed means give 17.
    assert pairs.inconsistent.sum() == 17
    assert pairs.set_index(["better", "worse"]).inconsistent[111131, 113131]


def test_the_random_effects_set_has_the_papers_error(published):
    found = error_bands(published, "sf6d-es-re", limits=[0.1])
    # Table V's 0.0872 is from unrounded coefficients.
    assert found["MAE"] == pytest.approx(0.0872, abs=2e-4)
    assert found["% within 0.1"] == pytest.approx(62.24, abs=0.005)


def test_each_ground_for_exclusion():
    states = [411111, 411142, 122222, 331551, 213615]
    people = {
        "sound": ([0.9, 0.8, 0.7, 0.6, 0.5], [90, 80, 70, 60, 50]),
        "tied": ([0.9, 0.9, 0.1, 0.6, 0.7], [80, 80, 70, 60, None]),
        "lottery": ([0.8, 0.82, 0.7, 0.6, 0.5], [90, 80, 70, 60, 50]),
        "vas": ([0.9, 0.8, 0.7, 0.6, 0.5], [70, 80, 70, 60, 50]),
        "two certain": ([1, 1, 0.98, 0.6, 0.5], [90, 80, 70, 60, 50]),
        "three certain": ([1, 1, 1, 0.6, 0.5], [90, 80, 70, 60, 50]),
        "both": ([0.9, 1, 1, 1, 1], [90, 80, 70, 60, 50]),
    }
    data = pd.concat(
        pd.DataFrame({"respondent": name, "state": states, "value": values, "vas": vas})
        for name, (values, vas) in people.items()
    )
    flags = flag_lottery(data, "sf6d")
    assert flags.dominance_pairs.tolist() == [1] * 7
    assert flags.reason[flags.excluded].to_dict() == {
        "lottery": "inconsistent",
        "vas": "inconsistent",
        "three certain": "no risk",
        "both": "inconsistent",
    }
    assert flag_lottery(data, "sf6d", no_risk=2).excluded["two certain"]
    assert not flag_lottery(data.drop(columns="vas"), "sf6d").excluded["vas"]


def test_state_means_feed_the_fit(ple):
    table = state_means(ple, "sf6d")
    worst = ple.value[ple.state == 645655]
    expected = [645655, 120, worst.min(), worst.max(), worst.mean(), worst.median(), worst.std()]
    assert_allclose(table.iloc[-1], expected)
    assert_allclose(fit_means(table, "sf6d").params, fit_means(ple, "sf6d").params)


def test_method_tests_agree_with_r(surveys, reference):
    found, expected = compare_methods(surveys, "sf6d"), pd.DataFrame(reference["methods"])
    assert_allclose(found[expected.columns], expected, rtol=1e-6)
    utilities = found[found.measure == "value"]
    assert len(utilities) == 5
    assert (utilities.mean_sg > utilities.mean_ple).all()


def test_a_comparison_needs_both_methods_on_a_state(surveys):
    with pytest.raises(DataError, match="no row whose method is 'sg'"):
        compare_methods(surveys[surveys.method == "ple"], "sf6d")
    apart = surveys[(surveys.method == "sg") | (surveys.state == 645655)]
    with pytest.raises(DataError, match="no state has"):
        compare_methods(apart, "sf6d")
