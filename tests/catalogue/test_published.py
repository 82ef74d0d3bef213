"""The catalogue against the papers, and the promise that an id keeps its numbers."""

import csv
import hashlib
import re
from pathlib import Path

import numpy as np
import pytest

import qolfast as qf
from qolfast._catalogue import catalogue
from qolfast._catalogue.countries import COUNTRIES


def rows(name):
    with open(Path(__file__).with_name(name), encoding="utf-8") as file:
        return list(csv.DictReader(file))


FROZEN = {row["id"]: row["digest"] for row in rows("frozen.csv")}


def digest(id):
    """Of every state's utility; for the largest, of those off the best in one place."""
    chosen = qf.value_set(id)
    if chosen.instrument.name == "15d":
        values = chosen.score(1 + np.kron(np.eye(15, dtype=int), np.arange(5)[:, None]))
    elif chosen.instrument.name.startswith("aqol"):
        levels = chosen.instrument.levels
        steps = np.kron(np.eye(len(levels), dtype=int), np.arange(6)[:, None])
        values = chosen.score(np.minimum(1 + steps, levels))
    else:
        values = chosen.values()
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:16]


def allowed(row):
    """``rounding`` allows for a value computed from more decimals than the coefficients have."""
    half_a_digit = 0.5 * 10.0 ** -len(row["value"].partition(".")[2])
    return half_a_digit + float(row["rounding"] or 0) + 1e-12


@pytest.mark.parametrize("row", rows("papers.csv"), ids=lambda row: f"{row['id']}-{row['state']}")
def test_values_that_the_papers_print(row):
    """``where`` is where it was read. eq5d's examples do not say which of them a paper prints."""
    assert abs(qf.score(row["state"], row["id"]) - float(row["value"])) <= allowed(row)


@pytest.mark.parametrize(
    "row", rows("summaries.csv"), ids=lambda row: f"{row['id']}-{row['statistic']}"
)
def test_summaries_of_all_states_that_the_papers_print(row):
    """These depend on the middle levels too, which the worst state does not.

    Bailey and Roudijk (doi:10.1007/s40258-025-00954-z) compare 16 countries' separately valued
    sets. Their Chinese, Dutch and French 5L sets are not the papers', as those sets' notes say.
    """
    values = qf.value_set(row["id"]).values()
    found = {
        "mean": values.mean(),
        "count below 0": (values < 0).sum(),
        "percent below 0": 100 * (values < 0).mean(),
    }[row["statistic"]]
    assert abs(found - float(row["value"])) <= allowed(row)


def test_the_indonesian_youth_set_is_its_papers_choice_model_rescaled():
    table_3 = [[1.257, 2.161], [0.970, 1.711], [1.375, 1.997], [1.198, 2.173], [1.224, 1.924]]
    model = qf.value_set("eq5dy3l-id").to_dict()["model"]
    found = [decrements[1:] for decrements in model["decrements"].values()]
    np.testing.assert_allclose(found, 0.1048 * np.array(table_3), rtol=0, atol=0.00005)
    assert model["power"] == 1.9013


@pytest.mark.parametrize("row", rows("coefficients.csv"), ids=lambda row: row["id"])
def test_every_coefficient_that_the_paper_prints(row):
    found = np.array(list(qf.value_set(row["id"]).to_dict()["model"]["decrements"].values()))
    printed = np.array(row["coefficients"].split(), float).reshape(5, -1)
    if row["form"] == "steps":
        printed = printed.cumsum(axis=1)
    elif row["form"] != "levels":
        printed *= float(row["form"].removeprefix("x "))
    np.testing.assert_allclose(found[:, 1:], printed, rtol=0, atol=1e-9)


def test_belgium_is_its_papers_eight_weights():
    """Table 2. It prints 0.166 for self-care, where the authors' full table has 0.16546."""
    model = qf.value_set("eq5d5l-be").to_dict()["model"]
    found = np.array(list(model["decrements"].values()))
    assert found[:, 4].round(3).tolist() == [0.227, 0.165, 0.181, 0.482, 0.439]
    assert (found / found[:, 4:]).round(3).tolist() == [[0, 0.139, 0.258, 0.788, 1]] * 5
    assert round(model["terms"][0]["decrement"], 3) == 0.038


def test_the_two_sf12_rules():
    from_5, from_4 = qf.value_set("sf6d12-uk"), qf.value_set("sf6d12-uk-vit4")
    assert (from_5.score(111114), from_4.score(111114)) == (0.922, 0.845)
    assert np.count_nonzero(from_5.values() != from_4.values()) == 108
    assert all(each.cautions[0].startswith("Unsettled: ") for each in (from_5, from_4))


def test_each_set_says_how_it_was_checked():
    kinds = {id: qf.value_set(id).checked.partition(":")[0] for id in catalogue.ids()}
    assert {kinds[row["id"]] for row in rows("coefficients.csv")} == {"Paper's table"}
    evidence = {
        row["id"]
        for row in rows("papers.csv") + rows("summaries.csv")
        if row["where"] not in ("eq5d's examples", "the transcription")
    }
    claimed = ("Paper's figures", "Copy of the paper's table", "Another paper")
    assert {id for id in kinds if kinds[id] in claimed and id.startswith("eq5d")} <= evidence
    assert "from eq5d5l-pl. Paper's table" in qf.value_set("eq5d3l-pl-reverse-crosswalk").checked
    changed = qf.value_set("eq5d5l-pl").to_dict()
    changed["model"]["top"] = 0.9
    assert qf.ValueSet.from_dict(changed).checked is None


def test_an_id_keeps_its_numbers():
    """frozen.csv takes a line for each new id. A line changes only if its set was wrong."""
    assert {id: digest(id) for id in catalogue.ids()} == FROZEN


@pytest.mark.parametrize("id", catalogue.ids())
def test_each_set_is_named_and_cited(id):
    document = qf.value_set(id).to_dict()
    assert re.fullmatch(r"[a-z0-9]+-([a-z]{2}|england)(-[a-z0-9]+)*", id)
    assert document["id"] == id
    assert [document["instrument"], document["country"]] == id.split("-")[:2]
    assert document["country"] in COUNTRIES
    assert all(document[key] for key in ("method", "citation", "source"))
    assert re.fullmatch(r"10\.\d{4,}/\S+[^.]", document.get("doi", "10.0000/none"))
    assert ("mapped_from" in document) == ("crosswalk" in id)
    texts = [document["source"], document.get("unsettled", ""), *document.get("notes", ())]
    named = re.findall(r"\b(?:eq5dy?[35]l|sf6d(?:12)?|hui[23])(?:-[a-z0-9]+)+", " ".join(texts))
    assert set(named) <= set(FROZEN)
