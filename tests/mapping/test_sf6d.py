from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import qolfast as qf
from qolfast.mapping import sf12_to_sf6d, sf36_to_sf6d

PEER = pd.read_csv(Path(__file__).with_name("peer.csv"), dtype={"answers": str, "state": str})
LETTERED = [
    f"{number}{letter}".strip()
    for number, letters in enumerate(
        [" ", " ", "abcdefghij", "abcd", "abc", " ", " ", " ", "abcdefghi", " ", "abcd"], 1
    )
    for letter in letters
]
# The answers of someone in full health to the items that count, in version 2.
BEST = {3: 3, 4: 3, 12: 3, 15: 5, 18: 5, 21: 1, 22: 1, 24: 5, 27: 1, 28: 5, 32: 5}


def form(*changes):
    return pd.DataFrame([BEST | change for change in changes]).add_prefix("q")


def codes(levels):
    return ["".join(map(str, row)) for row in levels.fillna(0).to_numpy(int)]


def answers_of(form, version):
    rows = PEER[(PEER.form == form) & (PEER.version == version)]
    return np.array([list(map(int, text)) for text in rows.answers]), rows.state.tolist()


@pytest.mark.parametrize(
    ("classify", "name", "version"),
    [(sf36_to_sf6d, "SF-36", 1), (sf12_to_sf6d, "SF-12", 1), (sf12_to_sf6d, "SF-12", 2)],
)
def test_agrees_with_sf6dvalues(classify, name, version):
    answers, states = answers_of(name, version)
    assert len(states) == 100
    assert codes(classify(answers, version=version)) == states


def test_version_2_level_by_level():
    cases = {
        "111111": {},
        "211111": {3: 1},
        "311111": {4: 2},
        "411111": {3: 1, 4: 1},
        "511111": {4: 1, 12: 2},
        "611111": {12: 1},
        "121111": {15: 4},
        "131111": {18: 4},
        "112111": {32: 4},
        "111211": {21: 6},
        "111311": {22: 2},
        "111131": {24: 3, 28: 4},
        "111114": {27: 4},
        "645655": {12: 1, 15: 1, 18: 1, 22: 5, 27: 5, 28: 1, 32: 1},
    }
    assert codes(sf36_to_sf6d(form(*cases.values()), version=2)) == list(cases)


def test_levels_score_directly():
    answers = form({}, {32: None}).set_axis(["x", "y"])
    utilities = qf.score(sf36_to_sf6d(answers, version=2), "sf6d-uk-2002")
    assert utilities["x"] == 1
    assert np.isnan(utilities["y"])


def test_a_level_is_missing_only_if_the_gap_could_change_it():
    cases = {
        "611111": {3: 9, 4: 9, 12: 1},
        "011111": {12: 9},
        "111411": {21: 9, 22: 3},
        "111011": {21: 9},
        "111151": {24: 1, 28: 9},
        "111101": {24: 2, 28: 9},
        "101111": {15: 1, 18: 9},
    }
    assert codes(sf36_to_sf6d(form(*cases.values()), version=2, missing=[9])) == list(cases)


def test_version_1s_extra_answer():
    answers = form(*[{15: 2, 18: 2, 24: 6, 28: 6, 27: 3}] * 2000)

    def vitality(**options):
        return sf36_to_sf6d(answers, version=1, **options).vit

    assert set(vitality()) == {2}
    assert set(vitality(good_bit="some")) == {3}
    drawn = vitality(good_bit="random", seed=1)
    assert set(drawn) == {2, 3}
    assert drawn.mean() == pytest.approx(2.5, abs=0.05)
    assert drawn.equals(vitality(good_bit="random", seed=1))


@pytest.mark.parametrize(
    "names",
    [
        [f"Q{n}" for n in range(1, 37)],
        [f"sf36_{n:02}_bl" for n in range(1, 37)],
        [f"SF36_Q{label.upper()}" for label in LETTERED],
        [f"item {label}" for label in LETTERED],
    ],
    ids=lambda names: names[2],
)
def test_items_are_found_in_either_numbering(names):
    answers, states = answers_of("SF-36", 1)
    frame = pd.DataFrame(answers, columns=names).assign(id=1, visit3=2).iloc[:, ::-1]
    assert codes(sf36_to_sf6d(frame, version=1)) == states
    assert codes(sf36_to_sf6d(pa.table(frame), version=1)) == states


def test_columns_by_hand():
    answers, states = answers_of("SF-36", 1)
    frame = pd.DataFrame(answers, columns=["x" * n for n in range(1, 37)])
    assert codes(sf36_to_sf6d(frame, version=1, columns=frame.columns)) == states
    assert codes(sf36_to_sf6d(frame, version=1, columns=["x" * n for n in BEST])) == states
    assert codes(sf36_to_sf6d(answers[0].tolist(), version=1)) == states[:1]


@pytest.mark.parametrize(
    ("answers", "options", "message"),
    [
        (form({}).drop(columns="q32"), {}, "the nearest set lacks 32"),
        (form({}).join(form({}).add_suffix("_m6")), {}, "more than one set of columns"),
        (pd.concat([form({}), form({}).q3], axis=1), {}, "more than one set of columns"),
        (pd.DataFrame(np.ones((1, 37))), {}, "no set of columns is numbered as SF-36 items"),
        (np.ones((1, 35)), {}, "35 columns were given"),
        (form({}, {21: 100}), {}, "row 1, column 'q21': 100 is not .*1 to 6"),
        (form({}), {"version": 1}, "column 'q15': 5 is not .*1 to 2.* version 1"),
        (form({}), {"version": 3}, "version must be 1 or 2"),
        (form({}), {"good_bit": "all"}, "good_bit must be"),
    ],
)
def test_what_is_refused(answers, options, message):
    with pytest.raises(ValueError, match=message):
        sf36_to_sf6d(answers, **{"version": 2} | options)


def test_an_invalid_row_can_become_missing():
    with pytest.warns(qf.InvalidStateWarning, match="1 invalid row"):
        levels = sf36_to_sf6d(form({3: 4}, {}), version=2, errors="nan")
    assert codes(levels) == ["000000", "111111"]


def test_sf36_columns_are_not_taken_for_the_sf12():
    frame = pd.DataFrame(np.ones((1, 36)), columns=[f"q{n}" for n in range(1, 37)])
    with pytest.raises(qf.DataError, match="numbered to 36, and the SF-12 has 12 items"):
        sf12_to_sf6d(frame, version=2)
