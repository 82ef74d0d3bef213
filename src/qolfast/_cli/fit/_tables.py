"""Commands whose result is a set of tables rather than a fit."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from qolfast._cli._csv_path import CSV_OUTPUT
from qolfast._cli.fit._shared import check_outputs, options, seed_option, write

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ROWS = 40

tables_option = click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Also save each table, whole, as a CSV file in this folder.",
)

simulation_options = options(
    click.option("-o", "--output", type=CSV_OUTPUT, required=True, help="The CSV file to write."),
    seed_option(),
)


def deliver(tables: Mapping[str, pd.DataFrame], folder: Path | None, source: Path) -> None:
    """Print each table under its name, and save it in `folder` if there is one."""
    if folder:
        paths = [folder / f"{name.lower().replace(' ', '-')}.csv" for name in tables]
        folder.mkdir(parents=True, exist_ok=True)
        check_outputs([*paths], {"source": source})
        for path, table in zip(paths, tables.values(), strict=True):
            write(table, path)
    for name, table in tables.items():
        text = table.head(_SHOWN_ROWS).to_string(index=False, na_rep="", float_format=_number)
        click.echo(f"{name}\n{'=' * len(name)}\n{text if len(table) else 'None.'}")
        if len(table) > _SHOWN_ROWS:
            click.echo(f"The first {_SHOWN_ROWS} of {len(table):,} rows; -o saves them all.")
        click.echo()


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) > 1 and value.is_integer() else f"{value:.4f}"
