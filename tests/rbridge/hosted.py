"""Tests of R hosted by rpy2, which test_rpy2.py runs with the R package on R's path."""

import inspect
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rpy2 import robjects
from rpy2.robjects import pandas2ri

import qolfast as qf
from qolfast import rbridge
from qolfast.rbridge import from_r, to_r
from tests.rbridge.install import PACKAGE

package = rbridge.attach()
R_NAMES = {"summarize": "utility_summary", "norm": "population_norm"}
R_NAMES |= {"ValueSet.qaly": "cohort_qaly", "Draws.qaly": "cohort_qaly"}
ANALYSES = [name for name in qf.analysis.__all__ if not name.startswith("plot_")]


def r(code, **values):
    for name, value in values.items():
        robjects.globalenv[name] = to_r(value)
    return robjects.r(code)


def identical(value, code):
    return from_r(r(f"identical(given, {code})", given=value))


@pytest.fixture(scope="module")
def trial():
    frame = pd.read_csv(PACKAGE.parent / "docs" / "examples" / "trial.csv")
    return frame.assign(utility=qf.score(frame, "eq5d5l-dk"))


def test_the_testthat_tests_pass_here_too():
    r(f"""testthat::test_dir(
        "{(PACKAGE / "tests" / "testthat").as_posix()}", package = "qolfast",
        load_package = "installed", reporter = "check", stop_on_warning = TRUE
    )""")
    assert not from_r(r('isNamespaceLoaded("reticulate")'))


def test_the_example_in_the_docs(trial, monkeypatch):
    monkeypatch.chdir(PACKAGE.parent)
    page = (PACKAGE.parent / "docs" / "r.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(code, names := {})
    expected = trial.groupby("arm", as_index=False)["utility"].mean()
    pd.testing.assert_frame_equal(names["means"], expected)


def test_python_calls_the_package(trial):
    found = from_r(package.score(to_r(trial), "eq5d5l-dk"))
    assert np.array_equal(found, trial["utility"], equal_nan=True)


def test_it_works_under_the_users_own_converter(trial):
    with (robjects.default_converter + pandas2ri.converter).context():
        pd.testing.assert_frame_equal(from_r(to_r(trial)), trial, check_dtype=False)
        assert list(robjects.r('score(13224, "eq5d5l-dk")')) == [0.439]


@pytest.mark.parametrize("form", ["x", "as.matrix(x)", "x * 1", "rep(13224L, 2e6)"])
def test_numbers_cross_without_a_copy(form):
    r(f"x <- as.data.frame(matrix(2L, 2e6, 5)); x <- {form}; score(head(x, 300), 'eq5d5l-dk')")
    tracemalloc.start()
    r("u <- score(x, 'eq5d5l-dk'); NULL")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6  # half a byte a row
    assert from_r(r("length(u) == 2e6 && !anyNA(u)"))


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (None, "NULL"),
        (True, "TRUE"),
        (3, "3L"),
        (-(2**31), "-2^31"),
        (np.nan, "NA_real_"),
        ("blå", r'"bl\u00e5"'),
        ([1, None], "c(1L, NA)"),
        ([True, None], "c(TRUE, NA)"),
        (["a", None, ""], 'c("a", NA, "")'),
        (np.array([555555555555555]), "555555555555555"),
        (np.array([10**17 + 1]), '"100000000000000001"'),
        (np.arange(6, dtype=np.int8).reshape(2, 3), "matrix(0:5, 2, byrow = TRUE)"),
        (np.ma.masked_equal([1, 9], 9), "c(1L, NA)"),
        (np.array([np.inf, -np.inf, np.nan] * 30), "rep(c(Inf, -Inf, NA), 30)"),
        (pd.Categorical([3, None, 1], [3, 1]), "factor(c(3, NA, 1), c(3, 1))"),
        (pd.Series([1, None], dtype="Int8"), "c(1L, NA)"),
        (pd.Series([0.5, None], dtype="double[pyarrow]"), "c(0.5, NA)"),
        (pd.Series(["a", np.nan, pd.NA], dtype=object), 'c("a", NA, NA)'),
        (pd.to_datetime(["2024-02-29", None]), 'as.Date(c("2024-02-29", NA))'),
        ({"a": 1.5, "b": [{"c": "d"}]}, 'list(a = 1.5, b = list(list(c = "d")))'),
        (pd.DataFrame({"a": [1.0]}, ["x"]), 'data.frame(a = 1, row.names = "x")'),
        (pd.DataFrame({"a": [1.0]}, pd.Index([7], name="id")), "data.frame(id = 7L, a = 1)"),
        (pd.DataFrame({"a": np.empty(0)}), "data.frame(a = double())"),
    ],
)
def test_to_r(value, code):
    assert identical(value, code)


def test_from_r_reads_what_r_users_hold():
    found = from_r(
        r("""tibble::tibble(
            whole = c(1L, NA), real = c(0.5, NA), text = c("é", NA), flag = c(TRUE, NA),
            level = factor(c(5, 2), c(5, 2, 1), ordered = TRUE),
            labelled = haven::labelled_spss(c(2, 9), c(slight = 2), na_values = 9),
            code = bit64::as.integer64(c("555555555555555555", NA)),
            day = as.Date(c("2024-02-29", NA)),
            moment = as.POSIXct(c("2024-07-01 12:30", NA), tz = "Europe/Copenhagen"),
            wait = as.difftime(c(2, NA), units = "weeks")
        )""")
    )
    moment = pd.to_datetime(["2024-07-01 12:30", None]).tz_localize("Europe/Copenhagen")
    expected = pd.DataFrame(
        {
            "whole": pd.array([1, None], "Int32"),
            "real": [0.5, np.nan],
            "text": ["é", None],
            "flag": pd.array([True, None]),
            "level": pd.Categorical(["5", "2"], ["5", "2", "1"], ordered=True),
            "labelled": [2, np.nan],
            "code": pd.array([555555555555555555, None], "Int64"),
            "day": pd.to_datetime(["2024-02-29", None]).as_unit("us"),
            "moment": moment.as_unit("us"),
            "wait": pd.to_timedelta([14, None], "D").as_unit("us"),
        }
    )
    pd.testing.assert_frame_equal(found, expected)
    times = ["day", "moment", "wait"]
    pd.testing.assert_frame_equal(from_r(to_r(found[times])), expected[times])


def test_from_r_owns_its_result():
    found = from_r(r("x <- list(m = matrix(c(1, 2, 3, 4), 2), f = data.frame(a = c(1, 2))); x"))
    found["m"][0, 1] = found["f"].loc[0, "a"] = 9
    assert found["m"].tolist() == [[1, 9], [2, 4]]
    assert from_r(r("sum(x$m, x$f$a)")) == 13


@given(st.lists(st.none() | st.text(st.characters(codec="utf-8", min_codepoint=1)), min_size=2))
def test_any_text_comes_back(words):
    assert from_r(to_r(pd.Series(words, dtype="string"))).tolist() == words


@pytest.mark.parametrize("value", [object(), 1j, np.array([1j]), "a\0b"])
def test_what_r_cannot_hold_is_refused(value):
    with pytest.raises(qf.DataError, match="R"):
        to_r(value)


@pytest.mark.parametrize("code", ["mean", "1i", "list(a = 1, a = 2)", "data.frame(I(list(1)))"])
def test_what_python_cannot_hold_is_refused(code):
    with pytest.raises(qf.DataError):
        from_r(r(code))


def test_a_value_set_of_ones_own_crosses_both_ways():
    own = qf.ValueSet.from_dict(
        {
            "format": 1,
            "id": "mine",
            "instrument": qf.Instrument("tiny", {"a": 2, "b": 3}),
            "model": {"type": "additive", "decrements": {"a": [0, 0.25], "b": [0, 0.1, 0.5]}},
        }
    )
    assert from_r(r("score(data.frame(b = 3, a = 2), own)", own=own)) == 0.25
    assert from_r(r("own")) == own


def test_draws_and_qalys_equal_pythons(trial):
    danish = qf.value_set("eq5d5l-dk")
    found = from_r(r('score(trial, draws("eq5d5l-dk", 20, seed = 7))', trial=trial))
    assert np.array_equal(found, danish.draws(20, seed=7).score(trial), equal_nan=True)
    levels = np.random.default_rng(1).integers(1, 6, (500, 12, 5))
    found = from_r(r('cohort_qaly(levels, "eq5d5l-dk", 0:11, 0.035)', levels=levels))
    assert np.array_equal(found, danish.qaly(levels, np.arange(12), discount=0.035))
    from_zero = 'cohort_qaly(levels - 1L, "eq5d5l-dk", 0:11, 0.035, first_level = 0)'
    assert np.array_equal(found, from_r(r(from_zero, levels=levels)))


@pytest.mark.parametrize(
    "function",
    [
        *(getattr(qf.analysis, name) for name in ANALYSES),
        *(getattr(qf.mapping, name) for name in qf.mapping.__all__),
        *(getattr(qf.population, name) for name in qf.population.__all__ if name.islower()),
        *(getattr(qf.valuation, name) for name in qf.valuation.__all__ if "design_" in name),
        *(qf.by_visit, qf.qaly, qf.qaly_by_patient, qf.value_sets),
        pytest.param(qf.ValueSet.qaly, id="cohort_qaly"),
        pytest.param(qf.Draws.qaly, id="cohort_qaly under draws"),
    ],
    ids=lambda function: function.__name__,
)
def test_r_has_each_function_with_its_options_and_defaults(function):
    name = R_NAMES.get(function.__qualname__, function.__name__)
    in_r = from_r(r(f"as.list(names(formals(qolfast::{name})))"))
    for option in list(inspect.signature(function).parameters.values())[1:]:
        assert option.name in in_r
        if option.default is not option.empty:
            default = from_r(r(f"formals(qolfast::{name})${option.name}"))
            assert default == {(): None, "nan": "na"}.get(option.default, option.default)


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "report"])
def test_each_analysis_equals_pythons(name, trial):
    function = getattr(qf.analysis, name)
    first, *others = inspect.signature(function).parameters
    data = ["eq5d5l-dk", "eq5d5l-nz"] if first == "value_sets" else trial
    known = {"instrument": "eq5d5l", "value_set": "eq5d5l-nz", "id": "patient", "time": "years"}
    known |= {"by": "arm", "group": "arm", "confidence": 0.9, "discount": 0.035, "state": "visit"}
    options = {option: known[option] for option in others if option in known}
    call = f"do.call({R_NAMES.get(name, name)}, c(list(data), options))"
    found = from_r(r(call, data=data, options=options))
    expected = function(data, **options)
    assert len(expected)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_exact=True)


def test_the_report_equals_pythons(trial):
    options = {"id": "patient", "time": "visit", "group": "arm", "imputations": 5, "exact": False}
    made = r(
        """made <- do.call(report, c(
            list(trial, "eq5d5l-dk", NULL, compare = "eq5d5l-nz", shift = c(treatment = -0.1)),
            options
        )); made""",
        trial=(data := trial.drop(columns="utility")),
        options=options,
    )
    options |= {"compare": ["eq5d5l-nz"], "shift": {"treatment": -0.1}}
    expected = qf.analysis.report(data, "eq5d5l-dk", output=None, **options)
    assert from_r(made.rx2("methods")) == expected.methods
    tables = from_r(made.rx2("tables"))
    assert list(tables) == list(expected.tables)
    for caption, table in expected.tables.items():
        numbers = table.select_dtypes("float").rename(columns=str)
        assert np.array_equal(tables[caption][list(numbers)], numbers, equal_nan=True), caption


def test_imputed_qalys_equal_pythons(trial):
    found = r(
        """qalys_by_arm(trial, "patient", "visit", "arm",
            impute = "multiple", imputations = 3, seed = 2, shift = c(treatment = -0.1),
            details = TRUE
        )""",
        trial=trial,
    )
    design = {"id": "patient", "time": "visit", "group": "arm", "details": True}
    expected = qf.analysis.qalys_by_arm(
        trial, **design, impute="multiple", imputations=3, seed=2, shift={"treatment": -0.1}
    )
    pd.testing.assert_frame_equal(from_r(found.rx2("arms")), expected.arms, check_dtype=False)
    assert from_r(found.rx2("options"))["seed"] == 2


def test_population_figures_equal_pythons():
    ages = np.array([[60, 61, 62], [70, 71, 72]])
    found = r('age_multiplier(ages, c("m", "f"), "england-3l", start = c(60, 70))', ages=ages)
    expected = qf.population.age_multiplier(ages, [["m"], ["f"]], "england-3l", start=ages[:, :1])
    assert np.array_equal(from_r(found), expected)
    found = from_r(r('shortfall(60, 0.5, 1.5, "england-3l")'))
    assert found == vars(qf.population.shortfall(60, 0.5, 1.5, "england-3l"))


def test_designs_equal_pythons():
    found = r("""design <- design_states(
        "eq5d3l", 14, required = 33333, implausible = list(mo = 3, ua = 1), seed = 1
    ); design""")
    expected = qf.valuation.design_states(
        "eq5d3l", states=14, required=["33333"], implausible={"mo": 3, "ua": 1}, seed=1
    )
    pd.testing.assert_frame_equal(from_r(found), expected, check_dtype=False)
    found = from_r(r('as.list(design_precision("eq5d3l", 100, states = design))'))
    assert found == dict(qf.valuation.design_precision("eq5d3l", respondents=100, states=expected))
