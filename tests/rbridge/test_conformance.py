"""R runs the conformance table, on text, factors, and the types that read.csv gives.

Without Python, each case gives the table's result or the error that asks for Python.
"""

import json

import pytest

from tests.input.cases import CASES, Outcome, load
from tests.rbridge.install import PACKAGE, r_environment, run, without_python

SCRIPT = PACKAGE.parent / "tests" / "rbridge" / "conformance.R"
FORMS = ["text", "factor", "typed"]
CLASSES = {
    "qolfast_invalid_state": "InvalidStateError",
    "qolfast_coding_error": "CodingError",
    "qolfast_columns_not_found": "ColumnsNotFoundError",
    "qolfast_ambiguous_columns": "AmbiguousColumnsError",
    "qolfast_usage_error": "UsageError",
    "qolfast_invalid_state_warning": "InvalidStateWarning",
    "qolfast_words_warning": "WordsWarning",
    "qolfast_nothing_scored_warning": "NothingScoredWarning",
    "qolfast_coding_warning": "CodingWarning",
    "qolfast_columns_warning": "ColumnsWarning",
    "qolfast_instrument_warning": "InstrumentWarning",
}
CELLS = load("cells")


def ask(folder, environment):
    asked = {
        "states": [
            {name: getattr(case, name) for name in ("cells", "value_set", "options", "labels")}
            for case in CASES
        ],
        "numbers": [case["cell"] for case in CELLS["number"]],
        "labels": [case["cells"] for case in CELLS["label"]],
    }
    (folder / "asked.json").write_text(json.dumps(asked))
    run("Rscript", SCRIPT, cwd=folder, env=environment | {"LC_ALL": "C.UTF-8"})
    return json.loads((folder / "found.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return ask(tmp_path_factory.mktemp("conformance"), r_environment())


@pytest.fixture(scope="module")
def plain_results(tmp_path_factory):
    return ask(tmp_path_factory.mktemp("plain"), without_python())


each_form = pytest.mark.parametrize(
    ("i", "form"),
    [
        pytest.param(i, form, id=f"{case.name}-{form}")
        for i, case in enumerate(CASES)
        for form in (FORMS[-1:] if case.labels else FORMS)
    ],
)


def check(case, found):
    if "error" in found:
        error, row = CLASSES.get(found["error"][0], found["error"]), found.get("row", [0])[0] - 1
        case.check(Outcome(error=error, message=found["message"][0], row=row))
    else:
        utilities = [float("nan") if value is None else value for value in found["utilities"]]
        case.check(Outcome(utilities, sorted({CLASSES[name] for name in found["warnings"]})))


def needs_python(found):
    return "qolfast_setup_error" in found.get("error", ())


@each_form
def test_states(results, i, form):
    check(CASES[i], results["states"][i][form])


@each_form
def test_states_without_python(plain_results, i, form):
    found = plain_results["states"][i][form]
    if needs_python(found):
        assert "needs Python" in found["message"][0]
        assert "setup_python()" in found["message"][0]
    else:
        check(CASES[i], found)


def test_plain_cases_of_every_kind_need_no_python(plain_results):
    pairs = zip(CASES, plain_results["states"], strict=True)
    taken = [case for case, found in pairs if not needs_python(found["typed"])]
    kinds = {kind for case in taken for kind in (case.error, *case.warnings)}
    warnings = {f"{kind}Warning" for kind in ("InvalidState", "Coding", "Columns", "Instrument")}
    assert kinds >= {None, "InvalidStateError", "CodingError", "NothingScoredWarning", *warnings}


def test_numbers(results):
    expected = [case.get("value", "refused") for case in CELLS["number"]]
    assert results["numbers"] == [[value if value == value else None] for value in expected]


def test_labels(results):
    assert results["labels"] == [1 if case["same"] else 2 for case in CELLS["label"]]
