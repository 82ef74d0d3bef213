"""The commands of a 15D valuation study."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qolfast._cli._reading import reading_options
from qolfast._cli.fit._shared import (
    INPUT,
    check_outputs,
    delivers_fit,
    options,
    read,
    respondent_options,
    write,
)
from qolfast._cli.fit._tables import deliver, simulation_options, tables_option

if TYPE_CHECKING:
    from qolfast.valuation import Fit

_WORST = "The worst state's value, from dead (0) to full health (1)."
_model = options(
    click.argument("data", type=INPUT),
    click.option(
        "--model",
        type=click.IntRange(1, 6),
        default=2,
        show_default=True,
        help="The model's number: 1 and 2 are additive.",
    ),
    click.option("--worst", type=float, help=f"{_WORST} Models 3 to 6."),
    click.option("--c", type=float, help="Fix the interaction constant. Models 3 to 6."),
    reading_options,
)


@click.command("15d")
@_model
@respondent_options
@delivers_fit
def ratings(data: Path, reading: dict[str, Any], **model: Any) -> Fit:
    """One of the six 15D models, from VAS ratings.

    DATA has the columns respondent, task, dimension, level and vas.
    """
    from qolfast.valuation import fit_15d

    return fit_15d(read(data, reading), **model)


@click.command("15d-means")
@_model
@delivers_fit
def means(data: Path, reading: dict[str, Any], **model: Any) -> Fit:
    """One of the six 15D models, from a paper's mean ratings.

    DATA has the columns dimension, top, bottom and level2 to level5.
    """
    from qolfast.valuation import fit_15d_means

    return fit_15d_means(read(data, reading), **model)


@click.command("15d-checks")
@click.argument("data", type=INPUT)
@tables_option
@reading_options
def checks(data: Path, output: Path | None, reading: dict[str, Any]) -> None:
    """Weights, level values, consistency, reliability, ANOVA and validity.

    DATA is as for `15d`. Reliability needs a column sample, the ANOVA a column duration, and
    convergent validity the task own.
    """
    from qolfast.valuation._vas15d.report import report

    deliver(report(read(data, reading)), output, data)


@click.command("15d-convert", context_settings={"ignore_unknown_options": True})
@click.option(
    "--source",
    type=click.Choice(["m1", "m3", "m4", "m5", "m6", "vas", "finnish"], case_sensitive=False),
    required=True,
    help="What the scores are. A VAS is on the scale from 0 to 1.",
)
@click.argument("scores", type=float, nargs=-1, required=True)
def convert(source: str, scores: tuple[float, ...]) -> None:
    """Estimate Danish model 2 scores from SCORES of another kind."""
    from qolfast.valuation import convert_15d

    for score in convert_15d(scores, source):
        click.echo(f"{score:.12g}")


@click.command("simulate-15d")
@click.argument("means", type=INPUT)
@click.option("--worst", type=float, default=-0.5823, show_default=True, help=_WORST)
@click.option("--respondents", type=int, default=1260, show_default=True, help="The sample's size.")
@simulation_options
def simulate(means: Path, output: Path, **design: Any) -> None:
    """Simulate the samples of the Danish 15D study.

    MEANS is the truth, in the layout of `15d-means`.
    """
    from qolfast.valuation import simulate_15d

    check_outputs([output], {"means": means})
    write(simulate_15d(read(means), **design), output)


COMMANDS = (ratings, means, checks, convert, simulate)
