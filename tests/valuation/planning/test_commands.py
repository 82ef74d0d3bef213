import pandas as pd
import pytest
from click.testing import CliRunner

from qolfast import valuation as v
from qolfast._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::qolfast.exceptions.FitWarning")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments, status=0):
        result = CliRunner().invoke(main, ["fit", *arguments.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


def test_designs(run):
    small = "--instrument eq5d3l --implausible mo=3,sc=1 --implausible 22222"
    assert "d_efficiency" in run(f"design-states {small} --states 18 --common 33333 -o s.csv")
    expected = v.design_states(
        "eq5d3l", states=18, common="33333", implausible=[{"mo": 3, "sc": 1}, 22222], seed=1
    )
    assert pd.read_csv("s.csv", dtype=str).state.tolist() == expected.state.tolist()
    run(f"design-pairs {small} --pairs 20 --blocks 2 --prior eq5d3l-uk -o p.csv")
    given = "--instrument eq5d3l --respondents 100 --states s.csv --pairs p.csv"
    assert "worst state" in run(f"design-precision {given} --prior eq5d3l-uk")
    assert "need a prior" in run(f"design-precision {given}", 2)
    run("design-mauf -o m.csv")
    assert len(pd.read_csv("m.csv")) == 42
    assert "combination" in run("design-mauf --implausible pain=x -o m.csv", 2)


def test_raked_weights_go_into_a_fit(run, methods):
    tto, dce = methods["hybrid"].tables
    tto = tto.assign(sex=(tto.respondent % 3 == 0).map({True: "m", False: "f"}))
    tto.assign(interviewer=tto.respondent % 4).to_csv("tto.csv", index=False)
    dce.to_csv("dce.csv", index=False)
    shares = pd.DataFrame({"variable": "sex", "category": ["f", "m"], "share": [5000, 5000]})
    shares.to_csv("population.csv", index=False)
    assert "effective sample size is 177" in run("rake tto.csv population.csv -o weights.csv")
    shown = run("hybrid tto.csv dce.csv --weights weights.csv --multiplicative --influence i.csv")
    fit = v.fit_hybrid(tto, dce, weights=v.rake(tto, shares), multiplicative=True)
    assert fit.summary() in shown
    assert pd.read_csv("i.csv").respondent.tolist() == fit.influence().respondent.tolist()
    assert "Interviewer effects" in run("validity tto.csv")
    assert "ad45" in run("gls tto.csv --merge ad5 --monotone --robust")
    assert "does not exist" in run("gls tto.csv --weights absent.csv", 2)
    assert "named twice" in run("gls tto.csv --weights weights.csv --influence weights.csv", 2)
