import pandas as pd
import pytest

import qolfast as qf
from qolfast.valuation import fit_means, fit_random_effects
from tests.valuation.lottery.commands import fit


@pytest.mark.parametrize(
    ("name", "estimator"), [("means", fit_means), ("random-effects", fit_random_effects)]
)
def test_a_command_saves_the_functions_value_set(tmp_path, surveys, name, estimator):
    surveys.to_csv(tmp_path / "in.csv", index=False, sep=";", decimal=",")
    done = fit(f"{name} in.csv --exclude --most --merge RL3,pain3 -o out.toml", tmp_path)
    expected = estimator(surveys, "sf6d", exclude=True, most=True, merge=["rl3", "pain3"])
    assert done.stdout.strip() == expected.summary()
    assert qf.score(645655, tmp_path / "out.toml") == expected.value_set().score(645655)


def test_the_checks_are_saved_whole(tmp_path):
    fit("simulate-lottery --gamble-respondents 60 --no-risk 0.01 -o in.csv", tmp_path)
    done = fit("lottery-checks in.csv --exclude -o checks", tmp_path)
    assert "PLE against SG" in done.stdout
    flagged = pd.read_csv(tmp_path / "checks" / "flagged-respondents.csv")
    means = pd.read_csv(tmp_path / "checks" / "state-means.csv")
    assert len(flagged) > 0
    assert (len(means), means.n.sum()) == (78, 5 * (1020 - len(flagged)))


def test_bad_data_is_named_by_its_line(tmp_path):
    (tmp_path / "in.csv").write_text(
        "respondent,method,state,value\n1,sg,111115,0.9\n2,ple,111115,0.8\n2,ple,111131,high\n"
    )
    assert "line 4, column 'value': 'high'" in fit("means in.csv", tmp_path, status=1).stderr


def test_a_search_at_the_terminal(tmp_path):
    assert fit("pest", tmp_path, answers="state\nmaybe\nequal\n").stdout.split() == ["0.32"]
