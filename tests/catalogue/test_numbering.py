"""Instruments whose numbers rise towards the best level are given and shown in those numbers."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from qolfast.exceptions import CodingError, CodingWarning, UsageError

ICECAP, MHQOL = qf.value_set("icecapo-uk"), qf.value_set("mhqol-nl")
# Sums of the reprinted table's values, and the R package MHQoL's own tests.
KNOWN = [
    (ICECAP, {"44444": 1, "33333": 0.868, "11111": 0, "43214": 0.7164}),
    (MHQOL, {"3333333": 1, "2222222": 0.812, "1111111": -0.095, "0000000": -0.741}),
]


def frame_of(vs, states):
    return pd.DataFrame([map(int, state) for state in states], columns=vs.instrument.dimensions)


@pytest.mark.parametrize(("vs", "known"), KNOWN, ids=["icecap", "mhqol"])
def test_every_route_takes_the_instruments_numbers(vs, known, tmp_path):
    frame, expected = frame_of(vs, known), list(known.values())
    matrix = frame.to_numpy(np.int8)
    frame.to_csv(tmp_path / "levels.csv", index=False)
    pd.DataFrame({"state": list(known)}).to_csv(tmp_path / "codes.csv", index=False)
    for name in ("levels", "codes"):
        qf.files.score_file(tmp_path / f"{name}.csv", vs, output=tmp_path / "out.csv")
        assert pd.read_csv(tmp_path / "out.csv").utility.tolist() == expected
    for found in (
        vs.score(list(known)),
        vs.score(matrix),
        vs.score(frame),
        qf.score(frame.astype(float), [vs, vs]).iloc[:, 0],
        qf.score(frame.assign(set=vs.id), None, value_set_column="set"),
        [vs.value(*row) for row in matrix.tolist()],
        [vs.score(row) for row in matrix.tolist()],
        vs.qaly(np.stack([matrix, matrix], axis=1), [0, 1]),
    ):
        assert list(found) == expected


@pytest.mark.slow
def test_numba_takes_the_instruments_numbers():
    assert [MHQOL.numba(*[n] * 7) for n in (3, 0)] == [1, -0.741]
    assert np.isnan(MHQOL.numba(*[4] * 7))


def test_the_cython_scorer_refuses():
    with pytest.raises(UsageError, match="4 is best"):
        ICECAP._scorer(b"")


def test_other_codings_are_given_in_the_instruments_numbers():
    in_order = frame_of(MHQOL, ["1111111", "4444444"])
    assert MHQOL.score(in_order, levels={1: 3, 2: 2, 3: 1, 4: 0}).tolist() == [1, -0.741]
    assert MHQOL.score([["worst"] * 7], levels={"worst": 0}).tolist() == [-0.741]
    with pytest.raises(UsageError, match="which end is best"):
        MHQOL.score(in_order, first_level=1)
    with pytest.raises(UsageError, match="Levels count from 1"):
        ICECAP.score([["worst"] * 5], levels={"worst": 0})


@pytest.mark.parametrize(
    ("vs", "states"), [(MHQOL, ["1212121", "4444443"]), (ICECAP, ["32323", "00001"])]
)
def test_a_shifted_coding_is_not_passed_over(vs, states):
    frame, stray = frame_of(vs, states), int(states[1][0])
    with pytest.raises(qf.InvalidStateError, match=r"is worst\. If your answers .* levels="):
        vs.score(frame)
    with pytest.raises(CodingError, match="which is no level"):
        vs.score(frame, errors="nan")
    with pytest.warns(CodingWarning, match="which is no level"):
        vs.score(frame, missing=stray)


def test_a_missing_code_is_no_level():
    found = MHQOL.score(frame_of(MHQOL, ["3333333", "3339333"] * 10), missing=9)
    np.testing.assert_array_equal(found[:2], [1, np.nan])


@pytest.mark.parametrize("codes", [[333333], [3] * 6, [333333.0], ["33"]])
def test_a_code_that_may_have_lost_its_zeros_is_refused(codes):
    with pytest.raises(qf.InvalidStateError, match="store the codes as text"):
        MHQOL.score(codes)
    assert MHQOL.score("0333333") == 0.789


def test_enumerate_writes_the_instruments_codes():
    lines = CliRunner().invoke(main, ["enumerate", "mhqol-nl"]).stdout.splitlines()
    assert (lines[1], lines[-1]) == ("3333333,1", "0000000,-0.741")


def test_analyses_show_the_instruments_numbers_and_know_which_way_is_better():
    trial = frame_of(MHQOL, ["0111111", "3333333"]).assign(id=1, visit=[0, 1])
    pairs = {"id": "id", "time": "visit"}
    counts = qf.analysis.level_frequencies(trial, "mhqol").head(4)
    assert dict(zip(counts.level, counts.n, strict=True)) == {3: 1, 2: 0, 1: 0, 0: 1}
    moves = qf.analysis.level_transitions(trial, "mhqol", **pairs).query("n > 0").iloc[0]
    assert (moves.level_before, moves.level_after) == (0, 3)
    grid = qf.analysis.health_profile_grid(trial, MHQOL, **pairs).iloc[0]
    assert (grid.state_before, grid.rank_after, grid.change) == ("0111111", 1, "improved")
    severity = qf.analysis.severity_summary(trial, MHQOL)
    assert dict(zip(severity.level_sum, severity["mean"], strict=True)) == {6: -0.169, 21: 1}
    described = qf.analysis.describe_value_sets(MHQOL).iloc[0]
    assert (described.worst_state, described.ranking[:22]) == (-0.741, "physical_health > mood")


def test_a_file_cannot_name_levels_whose_meaning_is_in_doubt():
    document = ICECAP.to_dict()
    document["model"]["exceptions"] = {"44444": 0.9}
    with pytest.raises(qf.ValueSetError, match="level 1 is best"):
        qf.ValueSet.from_dict(document)
