"""values() and distribution() against the slow twin, NumPy, and each other."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import qolfast as qf
from qolfast._cli import main
from tests.core.reference import KINDS, VALUE_SETS, all_states, assert_utilities, made_up_set


def state_at(vs, position):
    return [int(level) + 1 for level in np.unravel_index(position, vs.instrument.levels)]


@given(VALUE_SETS, st.floats(0, 1), st.integers(0, 300))
def test_any_range_is_in_state_order(vs, share, size):
    start = int(share * (vs.instrument.count - 1))
    start = min(start, vs.instrument.count)
    stop = min(start + size, vs.instrument.count)
    states = [state_at(vs, position) for position in range(start, stop)]
    assert_utilities(vs, states, vs.values(start, stop))
    assert vs.values(start, stop).tolist() == [vs.value(*state) for state in states]


def check_distribution(vs, picks):
    values, found = np.sort(vs.values()), vs.distribution()
    assert (found.count, found.min, found.max) == (len(values), values[0], values[-1])
    assert found.mean == pytest.approx(values.mean(), abs=1e-13)
    assert found.sd == pytest.approx(values.std(), abs=1e-13)
    ranks = [int(pick * (len(values) - 1)) for pick in picks]
    for rank in ranks:
        for limit in (values[rank], np.nextafter(values[rank], 9)):
            expected = np.searchsorted(values, limit)
            assert found.count_below(limit) == found.count_below(limit, method="stream") == expected
        assert found.quantile((rank + 1) / len(values)) == values[rank]
        assert found.quantile((rank + 0.5) / len(values)) == values[rank]
    assert (found.quantile(0), found.quantile(1)) == (values[0], values[-1])
    assert (found.count_below(-math.inf), found.count_below(math.inf)) == (0, len(values))
    edges = [-math.inf, *np.unique(values[ranks])]
    assert found.histogram(edges).tolist() == np.histogram(values, edges)[0].tolist()


@pytest.mark.usefixtures("either_path")
@settings(max_examples=60)
@given(
    st.sampled_from([[2], [3] * 5, [6] * 6, [9, 8, 9, 9, 7], [3] * 10, [2] * 17, [4, 2] * 6]),
    KINDS,
    st.integers(0, 99),
    st.sampled_from([1, 3, 14]),  # few decimals make many ties, and zero factors
    st.sampled_from([1.25, -0.7, 0]),
    st.lists(st.floats(0, 1), min_size=1, max_size=3),
)
def test_distribution_equals_sorting_every_state(levels, kind, seed, decimals, scale, picks):
    check_distribution(made_up_set(levels, kind, seed, decimals, scale), picks)


@pytest.mark.parametrize("id", ["eq5d5l-dk", "sf6d-es", "hui3-jp", "hui3-ca"])
def test_published_distributions(id):
    check_distribution(qf.value_set(id), [0.001, 0.2, 0.5, 0.97])


@pytest.mark.parametrize("id", ["15d-dk", "15d-dk-m6"])
@pytest.mark.slow
def test_sweep_agrees_with_visiting_all_30_billion_states(id):
    found = qf.value_set(id).distribution()
    median = found.quantile(0.5)
    below = found.count_below(median, method="stream")
    assert found.count == 5**15
    assert below == found.count_below(median)
    assert below < 5**15 / 2 <= found.count_below(np.nextafter(median, 9))
    assert found.histogram(np.linspace(found.min, found.max, 9)).sum() == 5**15


def test_15d_counts_equal_a_convolution_of_whole_numbers():
    vs = made_up_set([5] * 15, "additive", seed=3)
    counts = np.ones(1, np.int64)
    for decrements in vs.to_dict()["model"]["decrements"].values():
        counts = np.convolve(counts, np.bincount([round(1000 * x) + 50 for x in decrements]))
    values = (950 - (np.arange(len(counts)) - 15 * 50)) / 1000
    for limit in (0.0, -1.0, -1.234):
        assert vs.distribution().count_below(limit) == counts[values < limit].sum()


def test_too_much_is_refused_at_once():
    with pytest.raises(MemoryError, match="GB"):
        made_up_set([9] * 18, "additive", 0).values()
    with pytest.raises(ValueError, match="not a range"):
        qf.value_set("eq5d5l-dk").values(0, 3126)


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.quantile(1.5),
        lambda d: d.quantile(math.nan),
        lambda d: d.count_below(math.nan),
        lambda d: d.count_below(0, method="guess"),
        lambda d: d.histogram([1, 0]),
        lambda d: d.histogram(10),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(ValueError):
        call(qf.value_set("eq5d5l-dk").distribution())


def test_the_command_lists_every_state(tmp_path):
    vs, path = qf.value_set("sf6d-es"), tmp_path / "all.csv"
    assert CliRunner().invoke(main, ["enumerate", "sf6d-es", "-o", str(path)]).exit_code == 0
    header, *rows = [line.split(",") for line in path.read_text().splitlines()]
    assert header == ["state", "utility"]
    assert [tuple(map(int, code)) for code, _ in rows] == all_states(vs)
    assert_utilities(vs, all_states(vs)[::7], [float(value) for _, value in rows[::7]])


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ("eq5d5l-dk --summary", 0, "below_dead,681\nmin,-0.758\n"),
        ("15d-dk --start 30517578124", 0, "555555555555555,0.1600"),
        ("15d-dk", 2, "--summary"),
        ("eq5d5l-dk --stop 4000", 2, "3,125"),
        ("eq5d5l-dkk", 2, "eq5d5l-dk"),
        ("absent.toml", 1, "absent.toml"),
    ],
)
def test_the_command(arguments, status, text):
    result = CliRunner().invoke(main, ["enumerate", *arguments.split()])
    assert result.exit_code == status
    assert text in result.output


def test_quantile_takes_one_share():
    with pytest.raises(ValueError, match="one share"):
        qf.value_set("eq5d5l-dk").distribution().quantile([0.25, 0.75])


@pytest.mark.parametrize(
    "command", ["enumerate eq5d3l-uk -o", "fit simulate-mauf -o", "fit means --coefficients"]
)
@pytest.mark.parametrize("name", ["table.xlsx", "table.csv.gz"])
def test_csv_is_not_written_under_another_formats_name(tmp_path, command, name):
    result = CliRunner().invoke(main, [*command.split(), str(tmp_path / name)])
    assert result.exit_code == 2 and "plain CSV" in result.stderr
    assert not list(tmp_path.iterdir())
