"""``qolfast report``."""

from __future__ import annotations

from typing import Any

import click

from qolfast._cli._reading import _split, reading_options, state_options
from qolfast._cli._wording import say_columns
from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.coding import Coding


# The report counts invalid rows, so by default it does not stop at one.
@click.command("report", context_settings={"default_map": {"errors": "nan"}})
@click.argument("path", metavar="INPUT")
@click.option("--value-set", required=True, metavar="ID", help="An id or a value-set file.")
@click.option("-o", "--output", default="report.html", show_default=True, metavar="FILE")
@click.option("--id", metavar="COLUMN", help="The patient. Change and QALYs need it and --time.")
@click.option("--time", metavar="COLUMN", help="The visit.")
@click.option("--group", metavar="COLUMN", help="The arm.")
@click.option(
    "--visits",
    metavar="A,B,..",
    multiple=True,
    callback=_split,
    help="The visits to report, baseline first. [default: all, ordered by name or by row]",
)
@click.option("--reference", metavar="ARM", help="The arm to compare with. [default: the first]")
@click.option("--vas", metavar="COLUMN", help="The 0 to 100 score. [default: found by name]")
@click.option(
    "--vas-missing",
    metavar="CODE,..",
    multiple=True,
    callback=_split,
    help="Codes for no VAS, besides those of --missing that lie outside 0 to 100.",
)
@click.option(
    "--years",
    metavar="COLUMN|T,T,..",
    help="Time in years for QALYs: a column, or a number a visit. [default: from visits' names]",
)
@click.option("--death", metavar="COLUMN", help="The time of death in years; blank if alive.")
@click.option(
    "--discount",
    type=click.FloatRange(0, 1, max_open=True),
    default=0.0,
    metavar="RATE",
    help="The yearly discount rate of QALYs, such as 0.035.",
)
@click.option(
    "--impute",
    type=click.Choice(["nan", "interpolate", "locf"]),
    default="nan",
    show_default=True,
    help="For QALYs, what a missing utility becomes. With nan the patient is left out.",
)
@click.option("--compare", metavar="ID", multiple=True, help="Another value set; may be repeated.")
@click.option("--title", help="The page's heading.")
@state_options
@reading_options
def command(
    path: str,
    value_set: str,
    output: str,
    compare: tuple[str, ...],
    title: str | None,
    columns: Any,
    missing: list[Any],
    errors: str,
    levels: Any,
    first_level: int | None,
    reading: dict[str, Any],
    **choices: Any,
) -> None:
    """Write a trial's tables and plots as one self-contained HTML page."""
    from qolfast.analysis._report.page import write_report
    from qolfast.analysis._report.trial import Options

    sets = [find_value_set(name) for name in (value_set, *compare)]
    options = Options(coding=Coding(columns, missing, errors, levels, first_level), **choices)
    say_columns(write_report(path, output, sets, options, title=title, reading=reading))
    click.echo(f"wrote {output}", err=True)
