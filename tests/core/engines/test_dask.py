import os
import signal

import dask.array
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from tests.core.engines.clusters import dask_cluster


@pytest.fixture(scope="module", autouse=True)
def client():
    with dask_cluster() as client:
        yield client


def test_scores_on_worker_processes(responses):
    frame = dd.from_pandas(responses.set_index("id"), npartitions=5)
    lazy = qf.score(frame, "eq5d5l-dk", missing=[9])
    assert isinstance(lazy, dd.Series) and (lazy.name, lazy.dtype) == ("utility", np.float64)
    result = frame.assign(utility=lazy).compute()
    np.testing.assert_array_equal(result.utility, responses.expected)


def test_a_users_set_travels_without_its_file(own_set):
    frame = dd.from_pandas(pd.DataFrame({"x": [1, 3, 2], "y": [1, 2, 1]}), npartitions=2)
    lazy = qf.score(frame, own_set, columns=["x", "y"])
    own_set.unlink()
    assert lazy.compute().tolist() == [1, 0.55, 0.9]


def test_codes_several_sets_and_a_set_for_each_row():
    table = pd.DataFrame(
        {"state": ["55555", "55555", None], "set": ["eq5d5l-dk", "eq5d5l-nz", "eq5d5l-dk"]}
    )
    frame = dd.from_pandas(table, npartitions=2)
    both = qf.score(frame.state, ["eq5d5l-dk", "eq5d5l-nz"]).compute()
    assert both.iloc[0].to_dict() == {"eq5d5l-dk": -0.758, "eq5d5l-nz": -0.83}
    each = qf.score(frame, value_set_column="set").compute()
    np.testing.assert_array_equal(each, [-0.758, -0.83, np.nan])


def test_bad_arguments_fail_at_once_and_bad_rows_when_computed(responses):
    frame = dd.from_pandas(responses, npartitions=4)
    with pytest.raises(qf.DataError, match="no column"):
        qf.score(frame.drop(columns="ua"), "eq5d5l-dk")
    with pytest.raises(ValueError, match="Dask DataFrame"):
        qf.score(dask.array.ones((3, 5)), "eq5d5l-dk")
    lazy = qf.score(frame, "eq5d5l-dk")
    with pytest.raises(qf.InvalidStateError, match=r"index 1087\), column 'ad': 9"):
        lazy.partitions[1].compute()
    tolerant = qf.score(frame, "eq5d5l-dk", errors="nan").compute()
    np.testing.assert_array_equal(tolerant, responses.expected)


def test_a_worker_killed_midway(client, responses, tmp_path):
    marker = tmp_path / "killed"

    def die_once(part, partition_info=None):
        if partition_info["number"] == 4 and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return part

    workers = client.run(os.getpid).values()
    frame = dd.from_pandas(responses, npartitions=8)
    frame = frame.map_partitions(die_once, meta=frame._meta)
    result = qf.score(frame, "eq5d5l-dk", missing=[9]).compute()
    assert int(marker.read_text()) in workers
    np.testing.assert_array_equal(result, responses.expected)
