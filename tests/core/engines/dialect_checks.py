"""What every dialect must do. A test class gives ``dialect`` and the fixture ``run``."""

import itertools
import math
import warnings

import numpy as np
import pyarrow as pa
import pytest

import qolfast as qf
from qolfast._catalogue import catalogue
from qolfast._input.codes import levels_at
from qolfast._input.numbering import numbered
from tests.files.support import DIMENSIONS, danish

DANISH = qf.value_set("eq5d5l-dk")


def kinds_of_model():
    """One set for each instrument, form of model and layout of tables."""
    kinds = {}
    for vs in map(qf.value_set, catalogue.ids()):
        model = vs._definition.model
        plain = not (getattr(model, "terms", ()) or getattr(model, "power", 1) != 1)
        kind = vs.instrument.name, type(model), plain
        kinds.setdefault(kind, vs.id)
    return list(kinds.values())


def states_to_try(vs):
    """Every state; or every entry of each table, and a random sample."""
    counts = vs.instrument.levels
    if vs.instrument.count <= 1 << 15:
        return levels_at(np.arange(vs.instrument.count), vs.instrument)
    sizes = [len(table) for table in vs._compiled.arrays]
    levels = np.random.default_rng(1).integers(
        1, np.add(counts, 1), (max(sizes) + 2000, len(counts))
    )
    start = 0
    for size in sizes:
        stop = next(k for k in range(start, 99) if math.prod(counts[start:k]) == size)
        levels[:size, start:stop] = np.indices(counts[start:stop]).reshape(-1, size).T + 1
        start = stop
    return np.vstack([levels, np.ones(len(counts), int), counts])


def answers(*rows, kind=None, names=DIMENSIONS):
    return pa.table([pa.array(cells, kind) for cells in zip(*rows, strict=True)], list(names))


def bits(utilities):
    return [None if u is None or u != u else float(u).hex() for u in utilities]


class DialectChecks:
    @pytest.mark.parametrize("id", kinds_of_model())
    def test_every_state_has_the_kernels_bits(self, run, id):
        vs = qf.value_set(id)
        given = numbered(states_to_try(vs), vs.instrument).astype(np.int8)
        table = pa.table(list(given.T), vs.instrument.dimensions)
        assert bits(run(table, vs.sql(self.dialect))) == bits(vs.score(given))

    @pytest.mark.parametrize("id", ["eq5d5l-dk", "15d-dk-m6", "icecapo-uk"])
    def test_state_codes(self, run, id):
        vs = qf.value_set(id)
        given = numbered(states_to_try(vs), vs.instrument).astype(np.int64)
        table = pa.table({"code": given @ 10 ** np.arange(given.shape[1])[::-1]})
        assert bits(run(table, vs.sql(self.dialect, columns="code"))) == bits(vs.score(given))

    def test_missing_gives_null(self, run):
        table = answers(*[(2, 1, x, 4, 5) for x in (3.0, None, math.nan, 9.0, -1.0)])
        found = run(table, DANISH.sql(self.dialect, missing=[9, -1]))
        assert found == [danish((2, 1, 3, 4, 5)), None, None, None, None]

    @pytest.mark.parametrize("value", [0, 6, 2.5, 10**12])
    def test_invalid_fails_even_beside_a_gap(self, run, value):
        table = answers((1, 1, 1, 1, 1), (None, 1, 1, value, 1))
        with pytest.raises(Exception, match=rf"column \W+pd\W+: {value} is not a level of pd"):
            run(table, DANISH.sql(self.dialect))

    @pytest.mark.parametrize(
        "options",
        [
            {"first_level": 1, "missing": [9, 0]},
            {"first_level": 0, "missing": [9]},
            {"first_level": 1, "missing": [{"ua": [3]}]},
            {"levels": {10: 1, 20: 2, 1: 5, -3: 4}},
            {"levels": {5: 1, 4: 2, 3: 3, 2: 4, 1: 5}},
        ],
        ids=str,
    )
    def test_odd_numbers_are_read_as_the_reader_does(self, run, options):
        odd = [None, math.nan, math.inf, -3, -1, 0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 9, 10, 20, 1e30]
        rows = [(1, a, b, 1, 1) for a, b in itertools.product(odd, odd)]
        codes = [*odd, 21, 1234, 11911, 11011, 11311, 12345, 44444, 55556, 11111.5, 111111, -11111]
        for table in (
            answers(*rows, kind=pa.float64()),
            pa.table({"code": np.array(codes, float)}),
        ):
            asked = {"columns": table.column_names, "errors": "nan", **options}
            with warnings.catch_warnings(action="ignore"):
                expected = DANISH.score(np.array(table.to_pandas()), **asked | {"columns": None})
            assert bits(run(table, DANISH.sql(self.dialect, **asked))) == bits(expected)

    def test_an_invalid_code_fails(self, run):
        sql = DANISH.sql(self.dialect, columns="code", missing=[99999])
        assert run(pa.table({"code": [99999, None, 11111]}), sql) == [None, None, 1]
        for code in (11161, 1111, 111111):
            with pytest.raises(Exception, match=rf"column \W+code\W+: {code} is not a state"):
                run(pa.table({"code": [11111, code]}), sql)

    @pytest.mark.parametrize("cell", ["slight", "2 - slight", "2d", "11.000"])
    def test_text_is_never_another_number_nor_null(self, run, cell):
        options = {"errors": "nan", "first_level": 0}
        refusal = r"not stored as a number|operator does not exist|Binder Error"
        with pytest.raises(Exception, match=refusal):
            run(answers((1, cell, 1, 1, 1)), DANISH.sql(self.dialect, **options))
        with pytest.raises(Exception, match=refusal):
            run(pa.table({"code": [cell]}), DANISH.sql(self.dialect, columns="code", **options))

    def test_names_stay_names(self, run):
        names = ['a"b', "c`d", "it's", "x\\' y.z; --", "højde %s ?"]
        sql = DANISH.sql(self.dialect, columns=names)
        assert run(answers((1, 2, 3, 4, 5), names=names), sql) == [danish((1, 2, 3, 4, 5))]
        with pytest.raises(Exception, match=r"y\.z; --.*: 7 is not a level of pd"):
            run(answers((1, 2, 3, 7, 5), names=names), sql)
