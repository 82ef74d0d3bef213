"""Parquet to Parquet: the other columns' chunks are copied, and every reader finds the new one."""

import datetime as dt
import json

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qolfast.files import _extend_parquet, _parquet_footer, _thrift, read_table, score_file
from tests.core.engines.clusters import spark_session
from tests.files.support import STATES, UTILITIES, score, table
from tests.files.test_replace import rewrite

SPARK = b"org.apache.spark.sql.parquet.row.metadata"


@pytest.fixture(params=["copied", "rewritten"])
def either_way(request, monkeypatch):
    if request.param == "rewritten":
        monkeypatch.setattr(_parquet_footer, "_LARGEST_FOOTER", 0)


def responses(rows):
    cells = {
        "id": pa.array(range(rows), pa.int64()),
        "visits": pa.array(
            [[{"day": i, "site": "a"}] * (i % 3) for i in range(rows)],
            pa.list_(pa.struct([("day", pa.int32()), ("site", pa.string())])),
        ),
        "state": pa.array([[*STATES, None][i % 6] for i in range(rows)], pa.string()),
    }
    return pa.table(cells), [[*UTILITIES, None][i % 6] for i in range(rows)]


def chunks(path):
    """The bytes of each column chunk, by row group; checks that they follow one another."""
    content, about, groups, end = path.read_bytes(), pq.read_metadata(path), [], 0
    for group in map(about.row_group, range(about.num_row_groups)):
        groups.append([])
        for chunk in map(group.column, range(about.num_columns) if group.num_rows else ()):
            start = chunk.dictionary_page_offset or chunk.data_page_offset
            assert start >= end
            groups[-1].append(content[start : (end := start + chunk.total_compressed_size)])
    return [group for group in groups if group]


@settings(max_examples=30)
@given(
    rows=st.integers(0, 60),
    piece=st.sampled_from([7, 100]),
    options=st.fixed_dictionaries(
        {
            "row_group_size": st.sampled_from([5, 25, 100]),
            "compression": st.sampled_from(["none", "snappy", "zstd", "gzip"]),
            "data_page_version": st.sampled_from(["1.0", "2.0"]),
            "use_dictionary": st.booleans(),
            "write_page_index": st.booleans(),
            "write_page_checksum": st.booleans(),
            "store_schema": st.booleans(),
        }
    ),
)
def test_chunks_are_copied_and_three_readers_agree(tmp_path, monkeypatch, rows, piece, options):
    monkeypatch.setattr(_extend_parquet, "_PIECE_ROWS", piece)
    before, expected = responses(rows)
    pq.write_table(before, path := tmp_path / "in.parquet", **options)
    assert score(path, "-o", out := tmp_path / "out.parquet").exit_code == 0
    assert [group[:-1] for group in chunks(out)] == chunks(path)
    wanted = before.append_column("utility", pa.array(expected, pa.float64())).to_pylist()
    assert pq.read_table(out, page_checksum_verification=True).to_pylist() == wanted
    assert pl.read_parquet(out).to_dicts() == wanted
    assert pa.table(duckdb.read_parquet(str(out))).to_pylist() == wanted
    # A filter trusts the statistics.
    assert pq.read_table(out, filters=[("utility", "=", 1)]).num_rows == expected.count(1)


def test_page_indexes_follow_their_pages(tmp_path):
    def first_bytes(path):
        with pa.OSFile(str(path)) as file:
            footer = _parquet_footer.Footer(file)
            return [
                [
                    [file.read_at(page[2], page[1]) for page in _thrift.decode(index)[1]]
                    for index in (file.read_at(chunk[5], chunk[4]) for chunk in group[1])
                ]
                for group in footer.fields[4]
            ]

    options = {"write_page_index": True, "data_page_size": 1, "write_batch_size": 8}
    pq.write_table(responses(60)[0], path := tmp_path / "in.parquet", 30, **options)
    score(path, "-o", out := tmp_path / "out.parquet")
    after = first_bytes(out)
    assert [group[:-1] for group in after] == first_bytes(path) and len(after[1][0]) > 1
    assert chunks(out)[1][-1].endswith(after[1][-1][-1])


def test_bloom_filters_follow_their_chunks(tmp_path):
    path, out = tmp_path / "in.parquet", tmp_path / "out.parquet"
    rows = "select '13224' state, (i // 2048 * 10 + i % 3)::varchar site from range(4096) t(i)"
    duckdb.sql(f"copy ({rows}) to '{path}' (row_group_size 2048)")
    score(path, "-o", out)
    probe = f"select bloom_filter_excludes from parquet_bloom_probe('{out}', 'site', '11')"
    assert duckdb.sql(probe).fetchall() == [(True,), (False,)]


def test_what_pandas_noted_of_a_replaced_column_goes(tmp_path, either_way):
    frame = pd.DataFrame(
        {"utility": pd.array([1, None], "Int64"), "n": pd.array([None, 2], "Int8")}
    )
    frame.set_axis(pd.Index(["a", "b"], name="who")).to_parquet(path := tmp_path / "in.parquet")
    expected = pd.read_parquet(path).assign(utility=[0.439, np.nan])
    rewrite(path, path, {"utility": [0.439, np.nan]})
    pd.testing.assert_frame_equal(pd.read_parquet(path), expected)


def test_old_style_timestamps_and_sparks_schema(tmp_path, either_way):
    moments = [dt.datetime(9999, 12, 31, 0, 0, 0, 1), dt.datetime(1, 1, 1)]
    listed = {"type": "struct", "fields": [{"name": "state"}, {"name": "to"}]}
    before = pa.table({"state": STATES[:2], "to": moments}, metadata={SPARK: json.dumps(listed)})
    pq.write_table(before, path := tmp_path / "in.parquet", use_deprecated_int96_timestamps=True)
    assert table(score(path))[1][1] == "9999-12-31 00:00:00.000001"
    score(path, "-o", path)
    assert pq.read_table(path, coerce_int96_timestamp_unit="us")["to"].to_pylist() == moments
    about = pq.read_metadata(path)
    fields = json.loads(about.metadata[SPARK])["fields"]
    assert [field["name"] for field in fields] == ["state", "to", "utility"]


def test_old_style_timestamps_keep_their_nanoseconds(tmp_path):
    before = pa.table({"state": ["13224"], "at": pa.array([1001], pa.timestamp("ns"))})
    pq.write_table(before, path := tmp_path / "in.parquet", use_deprecated_int96_timestamps=True)
    assert read_table(path)["at"][0] == pd.Timestamp(1001)


def test_a_name_with_a_dot_is_not_taken_for_a_field(tmp_path):
    before = pa.table({"eq": [{"state": "55555"}], "eq.state": ["13224"]})
    pq.write_table(before, path := tmp_path / "in.parquet")
    score_file(path, "eq5d5l-dk", output=path, columns=["eq.state"])
    assert pq.ParquetFile(path).read().column(2).to_pylist() == [0.439]


@pytest.mark.slow
def test_spark_reads_its_own_file_again(tmp_path, monkeypatch):
    with spark_session(tmp_path) as spark:
        rows = "id, '13224' state, timestamp'9999-12-31 00:00:00' valid_to from range(5000)"
        writer = spark.sql(f"select {rows}").coalesce(1).write
        writer.option("parquet.block.size", 1024).parquet(str(tmp_path / "in"))
        (path,) = (tmp_path / "in").glob("*.parquet")
        assert pq.read_metadata(path).num_row_groups > 5
        spark.conf.set("spark.sql.files.maxPartitionBytes", 10_000)
        for name in ("copied", "rewritten"):
            score_file(path, "eq5d5l-dk", output=(out := tmp_path / f"{name}.parquet"))
            back = spark.read.parquet(str(out)).selectExpr("id", "string(valid_to)", "utility")
            found = sorted(map(tuple, back.where("id >= 17 and utility > 0.4").collect()))
            assert found == [(i, "9999-12-31 00:00:00", 0.439) for i in range(17, 5000)]
            monkeypatch.setattr(_parquet_footer, "_LARGEST_FOOTER", 0)
