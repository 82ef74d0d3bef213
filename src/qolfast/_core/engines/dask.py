"""Scores a Dask DataFrame a partition at a time."""

from __future__ import annotations

from typing import Any

import pandas as pd

from qolfast._core.engines.job import Job
from qolfast.exceptions import InvalidStateError


def _score_partition(part: pd.DataFrame, job: Job, partition_info: Any = None) -> Any:
    try:
        return job(part)
    except InvalidStateError as error:
        if partition_info:
            error.add_note(f"Rows count from the start of partition {partition_info['number']}.")
        raise


def score_dask(frame: Any, job: Job) -> Any:
    """A lazy Series with the frame's index, or a DataFrame for several value sets."""
    meta = ("utility", "f8") if job.names is None else dict.fromkeys(job.names, "f8")
    # Selecting first lets Dask read only these columns from Parquet or CSV.
    return frame[job.reads].map_partitions(_score_partition, job, meta=meta, enforce_metadata=False)
