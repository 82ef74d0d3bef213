"""The uncertainty that published sets carry, and its way through the crosswalks."""

import pickle

import numpy as np
import pytest

import qolfast as qf
from qolfast._input.codes import all_levels


def standard_error(id, state):
    """Exactly, from the matrix: for a set of decrements alone."""
    about = qf.value_set(id)._definition.uncertainty
    named = {f"{d}{level}" for d, level in zip(["mo", "sc", "ua", "pd", "ad"], state, strict=True)}
    x = np.array([name in named for name in about.parameters])
    return np.sqrt(x @ np.array(about.covariance) @ x)


@pytest.mark.parametrize(
    ("state", "published"),
    [("21111", 0.003706), ("33333", 0.020261), ("12345", 0.019427), ("55555", 0.028248)],
)
def test_norway_has_its_authors_standard_errors(state, published):
    assert standard_error("eq5d5l-no", state) == pytest.approx(published, rel=0.011)


def test_standard_errors_of_steps_add_up():
    assert standard_error("eq5d5l-id", "21111") == pytest.approx(0.008)
    assert standard_error("eq5d5l-id", "31111") == pytest.approx(np.hypot(0.008, 0.011))
    document = qf.value_set("eq5d5l-id").to_dict()
    for key in ("parameters", "standard_errors"):
        del document["uncertainty"][key][0]
    with pytest.raises(qf.ValueSetError, match="every step of mo"):
        qf.ValueSet.from_dict(document)


def test_only_a_matrix_from_data_is_called_correlated():
    table = qf.value_sets()
    own = table[(table.kind == "own") & table.uncertainty.notna()]
    assert [id for id in own.id if qf.value_set(id).draws(2, 1).correlated] == [
        "eq5d3l-uk",
        "eq5d5l-no",
    ]
    assert standard_error("eq5d5l-be", "11151") == pytest.approx(0.0138)


@pytest.mark.parametrize(
    ("source", "carry"),
    [("eq5d3l-uk", qf.mapping.crosswalk), ("eq5d5l-no", qf.mapping.reverse_crosswalk)],
)
def test_a_draw_of_a_crosswalk_is_the_crosswalk_of_that_draw(source, carry, tmp_path):
    source = qf.value_set(source)
    carry(source).save(tmp_path / "saved.toml")
    draws = pickle.loads(pickle.dumps(qf.value_set(tmp_path / "saved.toml").draws(3, seed=7)))
    assert draws.correlated and draws.params.equals(source.draws(3, seed=7).params)
    states = all_levels(carry(source).instrument)
    found = draws.score(states)
    for k, values in enumerate(source.draws(3, seed=7).score(all_levels(source.instrument)).T):
        model = {"type": "table", "values": values}
        one = {"format": 1, "id": "one", "instrument": source.instrument, "model": model}
        np.testing.assert_allclose(
            found[:, k], carry(qf.ValueSet.from_dict(one)).values(), atol=1e-11
        )
    weights = np.arange(len(states))
    np.testing.assert_allclose(draws.mean(states, weights), np.average(found, 0, weights))


def test_a_changed_crosswalk_cannot_be_drawn_as_the_old_one():
    document = qf.value_set("eq5d5l-uk-crosswalk").to_dict()
    document["model"]["values"][5] += 0.1
    with pytest.raises(qf.ValueSetError, match="is not the crosswalk of"):
        qf.ValueSet.from_dict(document).draws(5)
