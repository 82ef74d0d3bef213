import shlex
from dataclasses import dataclass

import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from qolfast.analysis._report import answer, blocks


@pytest.fixture
def no_plots(monkeypatch, tmp_path):
    """Plots take nearly all of a report's time, and the tests of the page look at them."""
    for name in qf.analysis.__all__:
        if name.startswith("plot_"):
            monkeypatch.setattr(qf.analysis, name, lambda *_, **__: None)
    monkeypatch.setattr(answer, "plot_differences", lambda *_: None)
    monkeypatch.setattr(blocks.Picture, "of", lambda caption, _: blocks.Picture(caption, "", False))
    monkeypatch.chdir(tmp_path)


@dataclass
class Run:
    status: int
    said: str
    made: object

    def column(self, caption, name="mean"):
        assert self.status == 0, self.said
        return self.made.tables[caption][name].tolist()

    @property
    def qalys(self):
        return self.column("QALYs per patient")

    @property
    def utilities(self):
        return self.column("Utility")


@pytest.fixture
def run(no_plots, monkeypatch):
    """`qolfast report` on a table, on text, or on a file; with what the command made."""
    made, report = [], qf.analysis.report

    def spy(*arguments, **options):
        made.append(report(*arguments, **options))
        return made[-1]

    monkeypatch.setattr(qf.analysis, "report", spy)

    def command(data, options):
        if isinstance(data, pd.DataFrame | str):
            with open("data.csv", "w", encoding="utf-8") as file:
                file.write(data if isinstance(data, str) else data.to_csv(index=False))
            data = "data.csv"
        made.clear()
        arguments = ["report", str(data), *shlex.split(options)]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        return Run(result.exit_code, result.stderr, made[0] if made else None)

    return command
