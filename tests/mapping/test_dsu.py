"""The DSU mapping, on simulated tables in the two layouts. The real tables are not ours to ship."""

import itertools

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from qolfast.mapping import dsu, dsu_index

BANDS = ["18-34", "35-44", "45-54", "55-64", "65+"]
DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]


def simulate(id):
    """In eq5d's layout, shuffled."""
    own = qf.value_set(id)
    states = itertools.product(range(1, own.instrument.levels[0] + 1), repeat=5)
    rows = [(*s, band, sex) for s in states for band in BANDS for sex in ("male", "female")]
    table = pd.DataFrame(rows, columns=[*DIMENSIONS, "Age", "Sex"])
    random = np.random.default_rng(1)
    for country in ("UK", "SouthKorea"):
        table[country] = own.score(table[DIMENSIONS]) + 1e-16
        table[f"{country}Copula"] = random.uniform(-0.5, 1, len(table))
    return table.sample(frac=1, random_state=1)


THREE, FIVE = simulate("eq5d3l-uk"), simulate("eq5d5l-england")


def in_the_units_layout(table, version, prefix="_"):
    columns = {f"Y{version}_{j}": table[name] for j, name in enumerate(DIMENSIONS, 1)}
    columns |= {"age5grp": table.Age, "male": (table.Sex == "male").astype(int)}
    columns |= {f"U{version}UK": table.UK, "EUUKcopula": table.UKCopula}
    return pd.DataFrame(columns).add_prefix(prefix)


def slowly(table, value, band, sex, width):
    group = table[(table.Age == band) & (table.Sex == sex)]
    distance = (group.UK - value).abs().round(9)
    weights = (1 - (distance / width) ** 2).clip(lower=0) if width else distance == 0
    return np.average(group.UKCopula, weights=weights)


@pytest.mark.parametrize(("instrument", "table"), [("eq5d3l", THREE), ("eq5d5l", FIVE)])
def test_every_row_of_the_table_is_found(instrument, table):
    mapped = dsu(table, instrument, table=table, age="Age", sex="Sex", country="kr")
    pd.testing.assert_series_equal(mapped, table.SouthKoreaCopula.rename("utility"))


@pytest.mark.parametrize("prefix", ["_", "X_"])
def test_the_units_own_file(tmp_path, prefix):
    in_the_units_layout(THREE, 3, prefix).to_csv(tmp_path / "Table3v5.csv", index=False)
    levels = THREE[DIMENSIONS].to_numpy()
    mapped = dsu(levels, "eq5d3l", table=tmp_path / "Table3v5.csv", age=THREE.Age, sex=THREE.Sex)
    np.testing.assert_allclose(mapped, THREE.UKCopula, rtol=0, atol=1e-15)


def test_ages_fall_into_their_bands():
    ages = [18, 34.9, 35, "44", 45, 54, 55, 64, 65, 101]
    mapped = dsu([12321] * 10, "eq5d3l", table=THREE, age=ages, sex=" F")
    by_band = [dsu(12321, "eq5d3l", table=THREE, age=band, sex="female") for band in BANDS]
    assert mapped.tolist() == np.repeat(by_band, 2).tolist()
    assert len(set(by_band)) == 5


def test_anything_missing_gives_nan():
    frame = pd.DataFrame(
        {
            "state": [11111, None, 11111, 11111],
            "age": [50, 50, None, 50],
            "sex": ["m", "m", "m", ""],
        }
    )
    mapped = dsu(frame, "eq5d3l", table=THREE, age="age", sex="sex")
    assert mapped.isna().tolist() == [False, True, True, True]
    index = dsu_index([1, None, 1, 1], "eq5d3l", table=THREE, age=frame.age, sex=frame.sex)
    np.testing.assert_array_equal(index, mapped)


@pytest.mark.parametrize(
    ("age", "sex", "message"),
    [
        ([40, 5], "m", "row 1, column 'age': 5 is neither an age from 18 to 120 nor one of"),
        ([999, 40], "m", "row 0, column 'age': 999"),
        (40, ["f", 1], "row 1, column 'sex': 1 is not male, female, m or f"),
    ],
)
def test_invalid_people(age, sex, message):
    options = {"table": THREE, "age": age, "sex": sex}
    with pytest.raises(qf.InvalidStateError, match=message):
        dsu([11111, 11112], "eq5d3l", **options)
    with pytest.warns(qf.InvalidStateWarning, match="1 invalid row"):
        assert np.isnan(dsu([11111, 11112], "eq5d3l", errors="nan", **options)).sum() == 1


def test_rows_that_may_not_match_are_refused():
    states = pd.Series([11111, 22222])
    with pytest.raises(qf.DataError, match="age has 3 entries for 2 rows"):
        dsu(states, "eq5d3l", table=THREE, age=[20, 30, 40], sex="m")
    with pytest.raises(qf.DataError, match="age has another index"):
        dsu(states, "eq5d3l", table=THREE, age=pd.Series([20, 70], [1, 0]), sex="m")
    with pytest.raises(qf.DataError, match="there is no column 'years'"):
        dsu(states.to_frame("state"), "eq5d3l", table=THREE, age="years", sex="m")


@pytest.mark.parametrize(("instrument", "table"), [("eq5d3l", THREE), ("eq5d5l", FIVE)])
def test_by_index_against_a_slow_reference(instrument, table):
    random = np.random.default_rng(2)
    asked = table.sample(120, random_state=2)
    widths = random.choice([0, 0.0001, 0.1, 0.2, 3], len(asked))
    values = (asked.UK - np.where(widths > 0.01, 0.0123, 0)).clip(lower=table.UK.min())
    mapped = dsu_index(
        values, instrument, table=table, age=asked.Age, sex=asked.Sex, bandwidth=widths
    )
    expected = [
        slowly(table, *row) for row in zip(values, asked.Age, asked.Sex, widths, strict=True)
    ]
    np.testing.assert_allclose(mapped, expected, rtol=0, atol=1e-8)
    assert mapped.index.equals(asked.index)


@pytest.mark.parametrize(
    ("value", "width", "message"),
    [
        (0.97, 0, "0.97 is no state's value"),
        (0.975, 0.025, "nor within the bandwidth"),  # 0.95 and 1 are exactly that far
        (1.2, 0.5, "outside the range of the table's value set, -0.285 to 1.000"),
        ("high", 0.1, "'high' is not a number"),
    ],
)
def test_values_that_cannot_be_mapped(value, width, message):
    options = {"table": FIVE, "age": 50, "sex": "f", "bandwidth": width}
    with pytest.raises(qf.InvalidStateError, match=f"row 1, .*{message}"):
        dsu_index([1, value], "eq5d5l", **options)
    with pytest.warns(qf.InvalidStateWarning):
        assert np.isnan(dsu_index(value, "eq5d5l", errors="nan", **options))


@pytest.mark.parametrize("width", [-0.1, np.inf, "wide"])
def test_bad_bandwidths(width):
    with pytest.raises(ValueError, match="a finite number of 0 or more"):
        dsu_index(1, "eq5d3l", table=THREE, age=50, sex="f", bandwidth=width)


def test_no_rows():
    assert dsu([], "eq5d3l", table=THREE, age=50, sex="f").shape == (0,)
    assert dsu_index([], "eq5d3l", table=THREE, age=[], sex=[]).shape == (0,)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (None, "not shipped with qolfast. Download them from https://sheffield"),
        ("absent.csv", "no file 'absent.csv'. The NICE"),
        (FIVE, "it maps EQ-5D-5L answers, and these are EQ-5D-3L"),
        (in_the_units_layout(FIVE, 5)[:50], "it maps EQ-5D-5L answers"),
        (THREE[1:], "2,430 rows, and has 2,429 different ones"),
        (THREE.assign(Sex="male"), "1,215 different ones in 2,430"),
        (THREE.assign(UKCopula=THREE.UKCopula.shift()), "row 0 has an empty cell"),
        (THREE.assign(Age="old"), "the DSU table: row 0, column 'Age'"),
        (THREE.drop(columns="UKCopula"), "no mapped values for 'uk'; those it has are for southk"),
        (THREE.drop(columns="MO"), "no column y31 or mo"),
    ],
)
def test_a_wrong_table(table, message):
    with pytest.raises((ValueError, OSError), match=message):
        dsu(11111, "eq5d3l", table=table, age=50, sex="f")


def of_2026(table, id):
    """With a UK set of its own, the earlier one as England's, and a country with no values."""
    later = table.rename(columns={"UK": "England_2018", "UKCopula": "England_2018Copula"})
    own = qf.score(table[DIMENSIONS], id)
    return later.assign(
        UK_2026=own, UK_2026Copula=table.UKCopula / 2, Pakistan=1, PakistanCopula=np.nan
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "source", "target", "english"),
    [
        (THREE, "eq5d3l-uk", "eq5d5l-uk", ("eq5d3l-uk", "eq5d5l-england")),
        (FIVE, "eq5d5l-uk", "eq5d3l-uk", ("eq5d5l-england", "eq5d3l-uk")),
    ],
)
def test_the_2026_tables(table, source, target, english):
    later, version, people = of_2026(table, source), source[:6], {"age": "Age", "sex": "Sex"}
    mapped = dsu(table, version, table=later, **people)
    assert mapped.tolist() == (table.UKCopula / 2).tolist() and mapped.attrs["value_set"] == target
    assert qf.mapping.dsu_value_sets(version, table=later) == (source, target)
    for each in (later, table):
        mapped = dsu(table, version, table=each, country="England", **people)
        assert mapped.tolist() == table.UKCopula.tolist()
        assert qf.mapping.dsu_value_sets(version, table=each, country="england") == english
    with pytest.raises(qf.DataError, match="mapped values for 'pakistan' is empty"):
        dsu(table, version, table=later, country="pakistan", **people)


def test_the_earlier_table_says_that_it_maps_to_englands_set():
    with pytest.warns(qf.exceptions.MappingWarning, match="eq5d5l-england"):
        dsu(11111, "eq5d3l", table=THREE, age=30, sex="m")
    assert "South Korea" in qf.mapping.dsu_value_sets("eq5d3l", table=THREE, country="kr")[1]


def test_a_table_is_pointed_to_once(tmp_path):
    of_2026(THREE, "eq5d3l-uk").to_csv(path := tmp_path / "mine.csv")
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    assert CliRunner().invoke(main, ["dsu", str(tmp_path / "other.csv")]).exit_code == 1
    said = CliRunner().invoke(main, ["dsu", str(path)]).stdout
    assert "eq5d5l: no table" in said and "from eq5d3l-uk to eq5d5l-uk" in said
    path.unlink()
    mapped = dsu(THREE, "eq5d3l", age="Age", sex="Sex")
    assert mapped.tolist() == pytest.approx((THREE.UKCopula / 2).tolist())
