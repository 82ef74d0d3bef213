"""SF items and the DSU mapping through ``qolfast score``."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from tests.input.doors import table_that_maps_to_danish

ITEMS = "1 2a 2b 3a 3b 4a 4b 5 6a 6b 6c 7".split()  # noqa: SIM905
TICKED = [[2, 3, 3, 5, 5, 5, 5, 1, 2, 1, 5, 5], [3, 2, 2, 3, 3, 4, 4, 3, 3, 3, 4, 3]]
SCALED = [[75, *[100] * 7, 75, 100, 100, 100], [50, 50, 50, 50, 50, 75, 75, 50, 50, 50, 75, 50]]
SF12 = ("--form", "sf12v2", "--value-set", "sf6d12-uk")


def run(table, *options):
    text = table.to_csv(index=False)
    return CliRunner().invoke(main, ["score", "-", *options], text, catch_exceptions=False)


def scored(table, *options):
    done = run(table, *options)
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def sf12(rows, suffix=""):
    return pd.DataFrame(rows, columns=[f"scsf{item}{suffix}" for item in ITEMS])


def test_sf12_as_ticked_or_as_0_to_100():
    assert scored(sf12(TICKED), *SF12).utility.tolist() == [1, 0.615]
    assert scored(sf12(SCALED), *SF12, "--scaled").utility.tolist() == [1, 0.615]
    assert "use --scaled" in run(sf12(SCALED), *SF12).stderr
    assert run(sf12(TICKED), *SF12, "--scaled").exit_code == 1


@pytest.mark.parametrize(
    ("version", "ticked", "scaled"),
    [
        (1, [1, 2, 3, 1, 2, 2, 4, 2, 5, 6, 4], [0, 50, 100, 0, 100, 80, 25, 20, 20, 100, 75]),
        (2, [1, 2, 3, 2, 5, 1, 1, 2, 4, 5, 4], [0, 50, 100, 25, 100, 100, 100, 25, 25, 100, 75]),
    ],
)
def test_sf36_as_0_to_100(version, ticked, scaled):
    found = qf.mapping.sf36_to_sf6d([scaled], version=version, scaled=True)
    pd.testing.assert_frame_equal(found, qf.mapping.sf36_to_sf6d([ticked], version=version))


def test_sf12_in_a_wide_file():
    table = sf12(TICKED, "_bl").join(sf12(TICKED[::-1], "_fu"))
    found = scored(table, *SF12, "--shape", "wide")
    assert (found.utility_bl.tolist(), found.utility_fu.tolist()) == ([1, 0.615], [0.615, 1])


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (["--form", "sf12v2", "--value-set", "sf6d-uk-2002"], "a value set for sf6d12"),
        (["--scaled", "--value-set", "sf6d12-uk"], "--scaled needs --form"),
        (["--dsu", "eq5d5l", "--value-set", "eq5d5l-dk"], "only one"),
    ],
)
def test_options_that_do_not_go_together(options, says):
    done = run(sf12(TICKED), *options)
    assert (done.exit_code, says in done.stderr) == (2, True)


def test_the_dsu_mapping(tmp_path):
    table = table_that_maps_to_danish().copy()
    table["UKCopula"] -= 0.01 * (table.Sex == "f") + 0.1 * (table.Age == 65)
    table.to_csv(path := tmp_path / "table.csv", index=False)
    dsu = ("--dsu", "eq5d5l", "--dsu-table", str(path))
    people = pd.DataFrame({"state": 13224, "age": [30, 70, 12], "Gender": [1, 2, 2]})
    assert "line 2, column 'Gender'" in run(people, *dsu).stderr
    dsu += ("--sex-codes", "1=m,2=f")
    assert "line 4, column 'age'" in run(people, *dsu).stderr
    assert "mapped to " in run(people[:2], *dsu).stderr
    found = scored(people, *dsu, "--errors", "nan").utility
    np.testing.assert_allclose(found, [0.439, 0.329, np.nan])


def test_replacing_an_earlier_utility():
    table = pd.DataFrame({"Utility": [0.1], "state": [13224]})
    assert "--replace" in run(table, "--value-set", "eq5d5l-dk").stderr
    assert scored(table, "--value-set", "eq5d5l-dk", "--replace").values.tolist() == [
        [0.439, 13224]
    ]
    assert run(table, "--value-set", "eq5d5l-dk", "--replace", "--name", "state").exit_code == 1
