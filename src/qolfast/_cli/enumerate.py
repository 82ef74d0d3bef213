"""``qolfast enumerate``: every state of a value set, or their distribution."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import click
import numpy as np

from qolfast._cli._csv_path import CSV_OUTPUT
from qolfast._core.value_set import ValueSet, value_set
from qolfast._input.codes import levels_at
from qolfast._input.numbering import state_texts
from qolfast._system.atomic import replacing

_STATES_AT_A_TIME = 1 << 16
_MOST_STATES_UNASKED = 10_000_000


@click.command("enumerate")
@click.argument("source", metavar="ID")
@click.option("--start", type=click.IntRange(min=0), default=0, help="The first state, from 0.")
@click.option("--stop", type=click.IntRange(min=0), help="The state to stop before.")
@click.option("--summary", is_flag=True, help="The exact distribution instead of the states.")
@click.option("-o", "--output", type=CSV_OUTPUT, help="Default: standard output.")
def command(source: str, start: int, stop: int | None, summary: bool, output: Path | None) -> None:
    """Write each state and its utility as CSV, in state order. ID may be a file's path."""
    chosen = value_set(source)
    count = chosen.instrument.count
    if summary and (start or stop is not None):
        raise click.UsageError("--summary covers every state, so it takes no --start or --stop")
    if stop is None and not summary and count - start > _MOST_STATES_UNASKED:
        raise click.UsageError(
            f"{chosen.instrument.name} has {count:,} states. Use --summary for their "
            "distribution, or say where to end with --stop"
        )
    stop = count if stop is None else stop
    if not start <= stop <= count:
        raise click.UsageError(f"--start and --stop must be a range within 0 to {count:,}")
    with ExitStack() as stack:
        file = sys.stdout.buffer
        if output is not None:
            file = stack.enter_context(open(stack.enter_context(replacing(output)), "wb"))
        if summary:
            _write_summary(chosen, file)
        else:
            _write_states(chosen, start, stop, file)
        file.flush()


def _write_summary(chosen: ValueSet, file: BinaryIO) -> None:
    found = chosen.distribution()
    rows = {
        "states": found.count,
        "below_dead": found.count_below(0.0),
        "min": found.min,
        "lower_quartile": found.quantile(0.25),
        "median": found.quantile(0.5),
        "upper_quartile": found.quantile(0.75),
        "max": found.max,
        "mean": found.mean,
        "sd": found.sd,
    }
    file.write(b"statistic,value\n")
    file.write("".join(f"{name},{value}\n" for name, value in rows.items()).encode())


def _write_states(chosen: ValueSet, start: int, stop: int, file: BinaryIO) -> None:
    import pyarrow as pa
    from pyarrow import csv

    file.write(b"state,utility\n")
    for first in range(start, stop, _STATES_AT_A_TIME):
        end = min(first + _STATES_AT_A_TIME, stop)
        codes = state_texts(levels_at(np.arange(first, end), chosen.instrument), chosen.instrument)
        batch = pa.record_batch([codes, chosen.values(first, end)], names=["state", "utility"])
        csv.write_csv(batch, file, csv.WriteOptions(include_header=False, quoting_style="none"))
