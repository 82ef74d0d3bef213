"""``qolfast score``"""

from __future__ import annotations

import warnings
from typing import Any

import click

from qolfast._cli._reading import mapping_options, reading_options, shape_options, state_options
from qolfast._cli._wording import say_columns
from qolfast._input.coding import Coding
from qolfast._input.shape import Shape
from qolfast.exceptions import DataWarning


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
@click.option("--replace", is_flag=True, help="Write over a column that has that name.")
@state_options
@shape_options
@click.option("--id", metavar="COLUMN", help="For items: the patient. [default: USUBJID]")
@click.option("--time", metavar="COLUMN", help="For items: the visit. [default: VISIT]")
@mapping_options
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="For --good-bit random.")
@reading_options
def command(
    path: str,
    value_sets: tuple[str, ...],
    value_set_column: str | None,
    output: str | None,
    name: str,
    replace: bool,
    seed: int | None,
    mapping: dict[str, Any],
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Append each row's utility to a data file.

    INPUT is a CSV, TSV, Parquet, Excel, SPSS, Stata or SAS file, or - for standard input. It
    has a column for each dimension, or one of state codes such as 13224. A wide file gets a
    column for each visit, and one of items is written with a row for each patient and visit.
    """
    from qolfast.files._score import score_by
    from qolfast.files._source import Reading
    from qolfast.mapping._methods import Choices

    chosen: Any = value_sets
    if value_set_column is not None and all("=" in item for item in value_sets):
        chosen = dict(item.split("=", 1) for item in value_sets)
        if len(chosen) < len(value_sets):
            raise click.BadParameter("a key is given twice", param_hint="--value-set")
    shape = Shape(*(options.pop(key) for key in ("shape", "id", "time", "item", "answer")))
    choices = Choices(value_set=chosen, value_set_column=value_set_column, seed=seed, **mapping)
    notices: list[warnings.WarningMessage] = []
    try:
        # Shown at the end, where they cannot break into the progress bar or the table.
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always", DataWarning)
            how = Coding(**options), Reading(**reading), shape
            method = choices.method()
            counts = score_by(method, path, output, *how, name=name, replace=replace, progress=True)
        for visit, columns in counts.visits.items():
            say_columns(columns, visit)
        for columns in () if counts.visits else counts.columns.values():
            say_columns(columns)
        if remark := method.remark():
            click.echo(remark, err=True)
        if output not in (None, "-"):
            every = " at every visit" if counts.visits else ""
            missing = f", {counts.missing:,} with a missing answer" if counts.missing else ""
            click.echo(
                f"{counts.scored:,} of {counts.rows:,} rows scored{every}{missing}", err=True
            )
    finally:
        for message in dict.fromkeys(str(notice.message) for notice in notices):
            click.echo(f"warning: {message}", err=True)
