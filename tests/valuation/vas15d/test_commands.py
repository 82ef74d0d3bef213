import pandas as pd
from numpy.testing import assert_allclose

import qolfast as qf
from qolfast.valuation import fit_15d
from tests.valuation.lottery.commands import fit


def test_the_command_saves_the_functions_value_set(tmp_path, ratings):
    ratings.to_csv(tmp_path / "in.csv", index=False)
    done = fit("15d in.csv --model 4 --worst -0.5 -o out.toml", tmp_path)
    expected = fit_15d(ratings, model=4, worst=-0.5)
    assert done.stdout.strip() == expected.summary()
    assert qf.score("2" * 15, tmp_path / "out.toml") == expected.value_set().score("2" * 15)


def test_the_checks_use_the_studys_own_models(tmp_path, ratings, reference):
    ratings.drop(columns="duration").to_csv(tmp_path / "in.csv", index=False)
    assert "Reliability" in fit("15d-checks in.csv -o checks", tmp_path).stdout
    table = pd.read_csv(tmp_path / "checks" / "conversions-to-model-2.csv", index_col="score")
    assert_allclose(table.loc["m4"].iloc[2:].astype(float), reference["own"]["m4"])


def test_negative_scores_are_converted(tmp_path):
    assert fit("15d-convert --source m5 -1 1", tmp_path).stdout.split() == ["0.383", "0.991"]


def test_a_check_that_cannot_be_made_leaves_the_others(tmp_path, ratings):
    partial = ratings[(ratings.task == "level") & (ratings.dimension != "vision")]
    partial.drop(columns="duration").to_csv(tmp_path / "in.csv", index=False)
    done = fit("15d-checks in.csv", tmp_path)
    assert "no table 'Consistency': no respondent rated every level" in done.stderr
    assert done.stdout.startswith("Level values")
