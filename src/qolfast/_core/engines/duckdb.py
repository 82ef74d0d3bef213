"""Scores a DuckDB relation: in SQL where the answers are numbers, and else through the reader."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from qolfast._core.engines.dialects import DIALECTS
from qolfast._core.engines.job import Job
from qolfast._core.engines.watch import FIRST_ROWS, Watch

_SQL = DIALECTS["duckdb"]
_NUMERIC = r"U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)"
_STREAM = r"ARROW_SCAN[^~]*~1 [Rr]ow"  # in a plan: Arrow batches whose length is not known


def score_duckdb(frame: Any, job: Job) -> Any:
    """``frame`` with the utilities appended."""
    names, watch = job.appended(), Watch(job)
    types = dict(zip(job.headers, map(str, frame.types), strict=True))
    numeric = [name for name, kind in types.items() if re.fullmatch(_NUMERIC, kind)]
    read = frame.project(", ".join(map(_SQL.name, job.reads)))
    is_stream = re.search(_STREAM, read.explain())  # a look would use it up
    settled = not is_stream and watch.first_rows(read.limit(FIRST_ROWS).to_arrow_table())
    if settled and (expressions := job.expressions(_SQL, numeric)):
        new = (f"{sql} AS {_SQL.name(name)}" for sql, name in zip(expressions, names, strict=True))
        return frame.project(f"*, {', '.join(new)}")
    return _through_reader(frame, job, watch, types, names)


def _through_reader(
    relation: Any, job: Job, watch: Watch, types: dict[str, str], names: Sequence[str]
) -> Any:
    """A relation hands Python whole rows, in pandas, which would round some types. Text is safe."""
    kept = [f"kept{at}" for at in range(len(types))]
    read = [f"read{at}" for at in range(len(job.reads))]
    new = [f"new{at}" for at in range(len(names))]

    def score(batch: pd.DataFrame) -> pd.DataFrame:
        scored = pd.DataFrame(watch.batch(batch[read].set_axis(job.reads, axis=1)))
        return pd.concat([batch[kept], scored.set_axis(new, axis=1).astype("Float64")], axis=1)

    there = [
        *(f"CAST({_SQL.name(a)} AS VARCHAR) AS {b}" for a, b in zip(types, kept, strict=True)),
        *(f"{_SQL.name(a)} AS {b}" for a, b in zip(job.reads, read, strict=True)),
    ]
    back = [
        *(f"CAST({b} AS {types[a]}) AS {_SQL.name(a)}" for a, b in zip(types, kept, strict=True)),
        *(f"{b} AS {_SQL.name(a)}" for a, b in zip(names, new, strict=True)),
    ]
    schema = dict.fromkeys(kept, str) | dict.fromkeys(new, float)
    return relation.project(", ".join(there)).map(score, schema=schema).project(", ".join(back))
