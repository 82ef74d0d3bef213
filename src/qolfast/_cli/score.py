"""``qolfast score``"""

from __future__ import annotations

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from qolfast._cli._reading import reading_options, state_options
from qolfast._cli._wording import say_columns
from qolfast.exceptions import DataWarning


@contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """Make `kill` unwind like Ctrl-C, so that the unfinished output is removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


@click.command("score")
@click.argument("path", metavar="INPUT")
@click.option(
    "--value-set",
    "value_sets",
    metavar="ID",
    multiple=True,
    help="An id from `qolfast list`, or a value-set file. Repeat it for a column each.",
)
@click.option(
    "--value-set-column",
    metavar="NAME",
    help="The column that picks each row's set: by id, or by --value-set KEY=ID.",
)
@click.option(
    "-o",
    "--output",
    metavar="OUTPUT",
    help="A .csv, .tsv, .csv.gz, .parquet, .xlsx, .sav, .dta or .xpt file; it may be INPUT. "
    "[default: CSV on standard output]",
)
@click.option("--name", default="utility", show_default=True, help="The new column's name.")
@state_options
@reading_options
def command(
    path: str, value_sets: tuple[str, ...], reading: dict[str, Any], **options: Any
) -> None:
    """Append each row's utility to a data file.

    INPUT is a CSV, TSV, Parquet, Excel, SPSS, Stata or SAS file, or - for standard input. It
    has a column for each dimension, or one of state codes such as 13224.
    """
    from qolfast.files import score_file

    chosen: Any = value_sets
    if options["value_set_column"] is not None and all("=" in item for item in value_sets):
        chosen = dict(item.split("=", 1) for item in value_sets)
        if len(chosen) < len(value_sets):
            raise click.BadParameter("a key is given twice", param_hint="--value-set")
    notices: list[warnings.WarningMessage] = []
    try:
        # Shown at the end, where they cannot break into the progress bar or the table.
        with warnings.catch_warnings(record=True) as notices, _tidy_on_termination():
            warnings.simplefilter("always", DataWarning)
            counts = score_file(path, chosen, progress=True, **options, **reading)
        for columns in counts.columns.values():
            say_columns(columns)
        if options["output"] not in (None, "-"):
            missing = f", {counts.missing:,} with a missing answer" if counts.missing else ""
            click.echo(f"{counts.scored:,} of {counts.rows:,} rows scored{missing}", err=True)
    finally:
        for notice in notices:
            click.echo(f"warning: {notice.message}", err=True)
