"""R runs the conformance table, on text, factors, and the types that read.csv gives."""

import json

import pytest

from tests.input.cases import CASES, Outcome, load
from tests.rbridge.install import PACKAGE, r_environment, run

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


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conformance")
    asked = {
        "states": [
            {name: getattr(case, name) for name in ("cells", "value_set", "options", "labels")}
            for case in CASES
        ],
        "numbers": [case["cell"] for case in CELLS["number"]],
        "labels": [case["cells"] for case in CELLS["label"]],
    }
    (folder / "asked.json").write_text(json.dumps(asked))
    run("Rscript", SCRIPT, cwd=folder, env=r_environment() | {"LC_ALL": "C.UTF-8"})
    return json.loads((folder / "found.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("i", "form"),
    [
        pytest.param(i, form, id=f"{case.name}-{form}")
        for i, case in enumerate(CASES)
        for form in (FORMS[-1:] if case.labels else FORMS)
    ],
)
def test_states(results, i, form):
    found = results["states"][i][form]
    if "error" in found:
        error, row = CLASSES.get(found["error"][0], found["error"]), found.get("row", [0])[0] - 1
        CASES[i].check(Outcome(error=error, message=found["message"][0], row=row))
    else:
        utilities = [float("nan") if value is None else value for value in found["utilities"]]
        CASES[i].check(Outcome(utilities, sorted(CLASSES[name] for name in found["warnings"])))


def test_numbers(results):
    expected = [case.get("value", "refused") for case in CELLS["number"]]
    assert results["numbers"] == [[value if value == value else None] for value in expected]


def test_labels(results):
    assert results["labels"] == [1 if case["same"] else 2 for case in CELLS["label"]]
