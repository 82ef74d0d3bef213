"""`qolfast fit` on EQ-VT files."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast import valuation
from qolfast._cli import main
from tests.valuation.eqvt.slow import LEVELS, as_export


@pytest.fixture
def run(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in small._asdict().items():
        table.to_csv(f"{name}.csv", index=False)
    as_export(small.tto, small.dce).to_csv("export.csv.gz", index=False)

    def run(arguments, status=0):
        result = CliRunner().invoke(main, ["fit", *arguments.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.mark.parametrize("files", ["tto.csv dce.csv", "export.csv.gz"])
@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("gls --reml --no-constant", {"reml": True, "constant": False}),
        ("tobit --dummies incremental", {"dummies": "incremental"}),
        ("interval --censor -1,1 --cluster", {"censor": (-1, 1), "cluster": True}),
        ("logit --heteroscedastic --worst -0.5", {"heteroscedastic": True, "worst": -0.5}),
        ("hybrid", {}),
        ("hybrid --scale-by severity", {"heteroscedastic_dce": True}),
        ("hybrid --censor -1 --heteroscedastic", {"censor": -1, "heteroscedastic": True}),
    ],
)
def test_each_command_is_its_function_after_the_exclusions(run, small, files, arguments, options):
    result = run(f"{arguments} {files} --coefficients table.csv")
    method, tto = arguments.split()[0], small.tto[~small.tto.flagged]
    tables = {"logit": [small.dce], "hybrid": [tto, small.dce]}.get(method, [tto])
    fit = getattr(valuation, f"fit_{method}")(*tables, **options)
    assert result.stdout == fit.summary() + "\n"
    assert "feedback module" in result.stderr
    pd.testing.assert_frame_equal(pd.read_csv("table.csv", index_col=0), fit.coefficients())


def test_everything_a_fit_can_save(run, small, tmp_path):
    result = run(
        "hybrid export.csv.gz --keep-flagged -o mine.toml --id mine --plot fit.svg "
        "--covariance covariance.csv --bootstrap 30 --seed 7 --progress"
    )
    fit = valuation.fit_hybrid(small.tto, small.dce).bootstrap(30, seed=7, progress=False)
    assert "30/30" in result.stderr
    assert qf.value_set("mine.toml").id == "mine"
    np.testing.assert_allclose(qf.value_set("mine.toml").values(), fit.value_set().values())
    np.testing.assert_allclose(pd.read_csv("covariance.csv", index_col=0), fit.cov_params())
    assert "<svg" in (tmp_path / "fit.svg").read_text()


def test_a_european_file_and_a_lone_table(run, small):
    small.tto.to_csv("danish.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    assert run("gls danish.csv").stdout == run("gls tto.csv").stdout
    assert run("logit dce.csv").stdout == run("logit export.csv.gz").stdout


def test_simulate(run, small):
    run("simulate-eqvt study --respondents 150 --sigma-u 0.15 --seed 3")
    for name, table in small._asdict().items():
        pd.testing.assert_frame_equal(pd.read_csv(f"study/eqvt_{name}.csv"), table)


def test_compare(run, small):
    assert "hybrid-het-cens" in run("compare export.csv.gz -o models.csv").stdout
    table = pd.read_csv("models.csv", index_col="model")
    assert len(table) == 7
    tobit = valuation.fit_tobit(small.tto[~small.tto.flagged])
    np.testing.assert_allclose(table.loc["tobit", LEVELS].astype(float), tobit.params[LEVELS])


def test_quality_and_interviewer_exclusions(run, small):
    hasty = small.interviews.assign(interviewer=np.where(small.interviews.index < 12, "x", "y"))
    hasty["task_seconds"] = np.where(hasty.index < 4, 100, 600)
    hasty.assign(wtd_explained=True, example_seconds=400).to_csv("hasty.csv", index=False)
    assert "Of 150 interviews" in run("quality hasty.csv tto.csv -o flags.csv").stdout
    assert pd.read_csv("flags.csv").short_tasks.sum() == 4
    summary = run("hybrid tto.csv dce.csv --interviews hasty.csv").stdout
    assert "Respondents 140" in " ".join(summary.split())


def test_a_label_that_looks_like_a_formula_stays_text(run, small):
    small.interviews.assign(interviewer="=1+1").to_csv("odd.csv", index=False)
    run("quality odd.csv tto.csv -o flags.csv")
    assert set(pd.read_csv("flags.csv").interviewer) == {"'=1+1"}


def test_bad_data_names_the_line_and_writes_nothing(run, small, tmp_path):
    small.tto.loc[40, ["state", "flagged"]] = [11611, False]
    small.tto.to_csv("bad.csv", index=False)
    as_export(small.tto, small.dce).to_csv("bad-export.csv", index=False)
    for files in ("bad.csv dce.csv", "bad-export.csv"):
        message = run(f"hybrid {files} -o mine.toml", 1).stderr
        assert "line 42" in message and "11611" in message
    assert "has no choices" in run("hybrid tto.csv -o mine.toml", 1).stderr
    assert "has no cTTO answers" in run("tobit dce.csv -o mine.toml", 1).stderr
    assert not (tmp_path / "mine.toml").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gls absent.csv", "does not exist"),
        ("gls tto.csv -o tto.csv", "overwritten"),
        ("compare tto.csv dce.csv -o dce.csv", "overwritten"),
        ("gls tto.csv -o nowhere/mine.toml", "no folder"),
        ("gls tto.csv --plot fit.doc", ".png"),
        ("gls tto.csv --instrument eq5d6l", "eq5d5l"),
        ("tobit tto.csv --censor low", "not a utility"),
        ("tobit tto.csv --censor 2", "censor must be"),
        ("logit dce.csv --theta 1 --worst 0", "not both"),
    ],
)
def test_bad_usage(run, arguments, message):
    assert message in run(arguments, 2).stderr
