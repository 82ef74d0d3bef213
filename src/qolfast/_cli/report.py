"""``qolfast report``."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from qolfast._cli._reading import (
    _split,
    mapping_options,
    reading_options,
    shape_options,
    state_options,
)
from qolfast._cli._wording import say_columns


def _shift(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    pairs = [part.rpartition("=") for part in _split(ctx, param, values)]
    try:
        shifts = {arm.strip(): float(number) for arm, _, number in pairs}
    except ValueError:
        shifts = {}
    if len(shifts) < len(pairs) or ("" in shifts and len(shifts) > 1):
        raise click.BadParameter("give one number, or one for each arm, as in treatment=-0.05")
    return shifts.get("", shifts or None)


def _list_option(flag: str, metavar: str, help: str) -> Callable[[Any], Any]:
    return click.option(flag, metavar=metavar, multiple=True, callback=_split, help=help)


# The report counts invalid rows, so by default it does not stop at one.
@click.command("report", context_settings={"default_map": {"errors": "nan"}})
@click.argument("path", metavar="INPUT")
@click.option("--value-set", metavar="ID", help="An id or a value-set file.")
@_list_option("--utility", "COLUMN,..", "Ready-made utilities; in a wide file, each visit's.")
@click.option("-o", "--output", default="report.html", show_default=True, metavar="FILE")
@click.option("--workbook", metavar="FILE", help="Also save the tables, as an .xlsx file.")
@click.option("--title", help="The page's heading.")
@click.option("--id", metavar="COLUMN", help="The patient. Change and QALYs need it and --time.")
@click.option("--time", metavar="COLUMN", help="The visit; with --visit, its time or date.")
@click.option("--visit", metavar="COLUMN", help="The visit, if patients have times of their own.")
@click.option("--group", metavar="COLUMN", help="The arm.")
@_list_option(
    "--visits",
    "A,B,..",
    "The visits to report, baseline first. [default: all, ordered by name or by row]",
)
@click.option("--reference", metavar="ARM", help="The arm to compare with. [default: the first]")
@click.option("--vas", metavar="COLUMN", help="The 0 to 100 score. [default: found by name]")
@_list_option(
    "--vas-missing",
    "CODE,..",
    "Codes for no VAS, besides those of --missing that lie outside 0 to 100.",
)
@click.option(
    "--years",
    metavar="COLUMN|T,T,..",
    help="Times for QALYs, in --unit: a column, which may hold dates, or a number a visit. "
    "[default: from visits' names]",
)
@click.option(
    "--unit",
    type=click.Choice(["years", "months", "weeks", "days"], case_sensitive=False),
    help="Of all times, deaths and the horizon that are plain numbers. [default: years]",
)
@click.option("--horizon", type=float, metavar="T", help="Where every patient's QALYs end.")
@click.option("--death", metavar="COLUMN", help="The time or date of death; blank if alive.")
@click.option(
    "--method",
    type=click.Choice(["trapezoid", "step"]),
    default="trapezoid",
    show_default=True,
    help="Join the visits by lines, or hold each utility until the next.",
)
@click.option(
    "--against",
    type=click.Choice(["baseline", "full health"]),
    help="Subtract the QALYs of staying at that utility.",
)
@click.option(
    "--discount",
    type=click.FloatRange(0, 1, max_open=True),
    default=0.0,
    metavar="RATE",
    help="The yearly discount rate of QALYs, such as 0.035.",
)
@click.option(
    "--exact/--no-exact", default=None, help="Integrate the discount within each interval."
)
@click.option("--discount-from", type=float, metavar="T", help="When discounting starts.")
@click.option("--spare-first-year", is_flag=True, help="Discount by whole years, from the second.")
@_list_option("--covariates", "COLUMN,..", "To adjust for, besides baseline utility.")
@click.option("--cluster", metavar="COLUMN", help="The site, for intervals that allow for it.")
@click.option(
    "--impute",
    type=click.Choice(["nan", "interpolate", "locf", "multiple"]),
    default="nan",
    show_default=True,
    help="In the main analysis, what a missing utility becomes. With nan the patient is left out.",
)
@click.option(
    "--model",
    type=click.Choice(["linear", "mixed"]),
    default="linear",
    show_default=True,
    help="With mixed, the main analysis is the mixed model for repeated measures.",
)
@click.option(
    "--imputations",
    type=click.IntRange(min=2),
    default=50,
    show_default=True,
    metavar="N",
    help="How many data sets to impute.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=1,
    show_default=True,
    metavar="N",
    help="For imputation, and for --good-bit random.",
)
@click.option(
    "--shift",
    metavar="U|ARM=U,..",
    multiple=True,
    callback=_shift,
    help="Add an analysis in which imputed utilities are shifted by this much.",
)
@click.option(
    "--confidence",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    show_default=True,
    metavar="LEVEL",
    help="Of the intervals.",
)
@click.option("--compare", metavar="ID", multiple=True, help="Another value set; may be repeated.")
@state_options
@shape_options
@mapping_options
@reading_options
def command(path: str, mapping: dict[str, Any], reading: dict[str, Any], **options: Any) -> None:
    """Write a trial's QALYs, tables, plots and methods as one self-contained HTML page."""
    from qolfast.analysis import report

    made = report(path, **options, **mapping, **reading)
    for visit, columns in made.columns.items():
        say_columns(columns, visit or None)
    if mapping["dsu"]:
        click.echo(f"mapped to {made.value_set}", err=True)
    for name in filter(None, (options["output"], options["workbook"])):
        click.echo(f"wrote {name}", err=True)
