"""The commands of a lottery-equivalent study."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qolfast._cli._reading import reading_options
from qolfast._cli.fit._shared import (
    INPUT,
    check_outputs,
    delivers_fit,
    instrument_option,
    level_options,
    options,
    read,
    respondent_options,
    write,
)
from qolfast._cli.fit._tables import deliver, simulation_options, tables_option

if TYPE_CHECKING:
    from qolfast.valuation import Fit

_method = click.option(
    "--method",
    type=click.Choice(["ple", "sg"], case_sensitive=False),
    default="ple",
    show_default=True,
    help="Probability lottery equivalent, or standard gamble.",
)
_study = options(
    click.argument("data", type=INPUT),
    instrument_option("sf6d"),
    _method,
    click.option(
        "--exclude", is_flag=True, help="Leave out inconsistent respondents and risk refusers."
    ),
)
_model = options(
    click.option("--most", is_flag=True, help="Add a term for any dimension at its worst level."),
    click.option(
        "--interaction",
        "interactions",
        multiple=True,
        metavar="TERM",
        help="Add a term: pf56:pain56 (both at those levels), pf6|pain6 (either) or pf:pain "
        "(the product of their levels less 1). Repeatable.",
    ),
    level_options,
    respondent_options,
    click.option(
        "--cluster/--no-cluster",
        default=None,
        help="Cluster the errors by respondent.  [default: if DATA has respondents]",
    ),
)


@click.command("means")
@_study
@_model
@click.option("--trim", type=float, default=0.0, help="Leave out this share, lowest first.")
@reading_options
@delivers_fit
def means(data: Path, instrument: str, reading: dict[str, Any], **model: Any) -> Fit:
    """Least squares on state means, with the constant fixed at 1.

    DATA has the columns state, mean and n; or respondent, state and value (or probability).
    """
    from qolfast.valuation import fit_means

    return fit_means(read(data, reading), instrument, **model)


@click.command("random-effects")
@_study
@_model
@reading_options
@delivers_fit
def random_effects(
    data: Path, instrument: str, reading: dict[str, Any], cluster: bool | None, **model: Any
) -> Fit:
    """Random effects on lottery valuations, with the constant fixed at 1.

    DATA has the columns respondent, state and value (or probability).
    """
    from qolfast.valuation import fit_random_effects

    frame = read(data, reading)
    return fit_random_effects(frame, instrument, cluster=cluster is not False, **model)


@click.command("lottery-checks")
@_study
@tables_option
@reading_options
def checks(
    data: Path,
    instrument: str,
    method: str,
    exclude: bool,
    output: Path | None,
    reading: dict[str, Any],
) -> None:
    """Exclusions, state means, dominance, trimming, and PLE against SG.

    DATA is as for `means`. A table of state means has the dominance check alone.
    """
    from qolfast.valuation._lottery.report import report

    deliver(report(read(data, reading), instrument, method, exclude), output, data)


@click.command("pest")
@_method
def pest(method: str) -> None:
    """Ask the questions of one PEST search, and print the state's utility."""
    from qolfast.valuation import PestSearch

    search = PestSearch(method=method)
    other = "full health 50%, the state 50%" if method == "ple" else "the state for certain"
    while (chance := search.next_question()) is not None:
        question = f"gamble: full health {chance:.0%}, death {1 - chance:.0%}; state: {other}"
        answers = click.Choice(["gamble", "state", "equal"], case_sensitive=False)
        search.answer(click.prompt(question, type=answers, err=True))
    click.echo(search.utility)


@click.command("simulate-lottery")
@click.option("--value-set", default="sf6d-es", show_default=True, metavar="ID", help="The truth.")
@click.option("--respondents", type=int, default=1020, show_default=True, help="The sample's size.")
@click.option("--gamble-respondents", type=int, default=0, help="A standard-gamble sample's size.")
@click.option("--no-risk", type=float, default=0.0, help="The share who accept no risk.")
@simulation_options
def simulate(output: Path, **design: Any) -> None:
    """Simulate a survey in the design of the Spanish SF-6D study."""
    from qolfast.valuation import simulate_lottery

    check_outputs([output], {"value_set": Path(design["value_set"])})
    write(simulate_lottery(**design), output)


COMMANDS = (means, random_effects, checks, pest, simulate)
