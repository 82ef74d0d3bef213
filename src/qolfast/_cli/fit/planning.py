"""The commands that come before a fit: the design, its precision, and survey weights."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qolfast._cli._csv_path import CSV_OUTPUT
from qolfast._cli._reading import reading_options
from qolfast._cli.fit._shared import (
    INPUT,
    Decorator,
    check_outputs,
    instrument_option,
    options,
    read,
    write,
)
from qolfast._cli.fit._tables import deliver, simulation_options

if TYPE_CHECKING:
    import pandas as pd


def _words(_context: object, _option: object, text: str) -> list[str]:
    return text.replace(",", " ").split()


def _rules(_context: object, _option: object, given: tuple[str, ...]) -> list[Any]:
    """Each is a state, or a combination such as mo=5,ua=12."""
    rules: list[Any] = []
    for text in given:
        if "=" not in text:
            rules += _words(None, None, text)
            continue
        parts = [part.partition("=") for part in text.split(",")]
        if not all(levels.strip().isdecimal() for _, _, levels in parts):
            raise click.BadParameter(f"{text!r} is not a combination such as mo=5,ua=12")
        rules.append({name: list(map(int, levels.strip())) for name, _, levels in parts})
    return rules


def _states(name: str, text: str) -> Decorator:
    return click.option(name, default="", callback=_words, metavar="STATES", help=text)


_blocks = click.option(
    "--blocks", type=int, default=1, show_default=True, help="A respondent answers one block."
)
_prior = click.option("--prior", metavar="ID", help="The value set that is expected.")
_theta = click.option(
    "--theta", type=float, default=0.25, show_default=True, help="The choices' logistic scale."
)
_design = options(
    click.option(
        "--implausible",
        multiple=True,
        callback=_rules,
        metavar="RULE",
        help="A state to avoid, or a combination: mo=5,ua=12 is mo 5 with ua 1 or 2. Repeatable.",
    ),
    simulation_options,
)


def _save(make: Callable[..., pd.DataFrame], output: Path, settings: dict[str, Any]) -> None:
    check_outputs([output], {"prior": Path(settings.get("prior") or "")})
    design = make(**settings)
    write(design, output)
    for name, value in design.attrs.get("efficiency", {}).items():
        click.echo(f"{name:<12}  {value:.4g}")


@click.command("design-states")
@instrument_option("eq5d5l")
@click.option("--states", type=int, required=True, help="The number of distinct states.")
@_blocks
@click.option("--per-block", type=int, help="Fill each block to this size by reusing states.")
@_states("--required", "States that must occur.")
@_states("--common", "States that stand in every block.")
@_design
def states(output: Path, **settings: Any) -> None:
    """Choose level-balanced, efficient states to value."""
    from qolfast.valuation import design_states

    _save(design_states, output, settings)


@click.command("design-pairs")
@instrument_option("eq5d5l")
@click.option("--pairs", type=int, required=True, help="The number of distinct pairs.")
@_blocks
@_prior
@_theta
@click.option("--overlap", type=int, default=0, help="Dimensions at one level in both states.")
@_design
def pairs(output: Path, **settings: Any) -> None:
    """Choose efficient pairs of states for discrete choices."""
    from qolfast.valuation import design_pairs

    _save(design_pairs, output, settings)


@click.command("design-mauf")
@instrument_option("hui3")
@click.option("--markers", type=int, default=3, show_default=True, help="How many to choose.")
@_prior
@_design
def corners(output: Path, **settings: Any) -> None:
    """List the corner and marker states of a multiplicative function."""
    from qolfast.valuation import design_mauf

    _save(design_mauf, output, settings)


@click.command("design-precision")
@instrument_option("eq5d5l")
@click.option("--respondents", type=int, required=True, help="The sample's size.")
@click.option("--states", type=INPUT, help="A design with the columns block and state.")
@click.option("--pairs", type=INPUT, help="A design with the columns block, state_a and state_b.")
@click.option("--sigma", type=float, default=0.4, show_default=True, help="A value's error.")
@click.option("--sigma-u", type=float, default=0.0, help="The spread between respondents.")
@_prior
@_theta
@click.option("--constant", is_flag=True, help="The model has a constant.")
def precision(states: Path | None, pairs: Path | None, **settings: Any) -> None:
    """The standard errors to expect from a design and a sample size."""
    from qolfast.valuation import design_precision

    found = design_precision(
        states=states and read(states), pairs=pairs and read(pairs), **settings
    )
    click.echo(found.to_string(float_format="{:.4f}".format))


@click.command("rake")
@click.argument("respondents", type=INPUT)
@click.argument("population", type=INPUT)
@click.option("--cap", type=float, help="The largest weight allowed; the mean is 1.")
@click.option("-o", "--output", type=CSV_OUTPUT, help="Save the weights (CSV), for --weights.")
@reading_options
def rake(
    respondents: Path,
    population: Path,
    cap: float | None,
    output: Path | None,
    reading: dict[str, Any],
) -> None:
    """Compare the sample with the population, and weight it.

    POPULATION has the columns variable, category and share. RESPONDENTS has the column respondent,
    and one for each variable.
    """
    import qolfast.valuation as valuation
    from qolfast._core.survey_weights import describe

    check_outputs([output], {"respondents": respondents, "population": population})
    people, shares = read(respondents, reading), read(population)
    weights = None
    try:
        weights = valuation.rake(people, shares, cap=cap)
    finally:
        # When no weights can be found, the comparison shows why.
        table = valuation.compare_sample(people, shares, weights=weights)
        deliver({"Sample and population": table}, None, respondents)
    click.echo(describe(weights.to_numpy().astype(float)))
    if output:
        write(weights.to_frame(), output, index=True)


COMMANDS = (states, pairs, corners, precision, rake)
