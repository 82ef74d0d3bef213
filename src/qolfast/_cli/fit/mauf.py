"""The commands of a study that fits a multiplicative function."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qolfast._cli._csv_path import CSV_OUTPUT
from qolfast._cli._reading import reading_options
from qolfast._cli.fit._shared import (
    INPUT,
    check_outputs,
    delivers_fit,
    instrument_option,
    read,
    respondent_options,
    write,
)
from qolfast._cli.fit._tables import simulation_options

if TYPE_CHECKING:
    from qolfast.valuation import Fit

_instrument = instrument_option("hui3")


@click.command("mauf")
@click.argument("data", type=INPUT)
@_instrument
@click.option("--direct", type=INPUT, help="An independent survey to test the function against.")
@click.option(
    "--trim", type=float, default=0.05, show_default=True, help="The share cut from each end."
)
@click.option("--person-means", type=CSV_OUTPUT, help="Save each group's trimmed means (CSV).")
@respondent_options
@reading_options
@delivers_fit
def mauf(
    data: Path,
    instrument: str,
    direct: Path | None,
    trim: float,
    person_means: Path | None,
    reading: dict[str, Any],
    **settings: Any,
) -> Fit:
    """A multiplicative utility function, from VAS and standard gambles.

    DATA has the columns respondent, state (a code, dead or pits), vas and sg.
    """
    import qolfast.valuation as valuation

    check_outputs([person_means], {"data": data, "direct": direct})
    frame, other = read(data, reading), read(direct, reading) if direct else None
    if person_means:
        # Saved first, because it shows what is lacking when the fit fails.
        write(valuation.person_means(frame, instrument, trim=trim), person_means)
    return valuation.fit_mauf(frame, instrument, direct=other, trim=trim, **settings)


@click.command("mauf-means")
@click.argument("attributes", type=INPUT)
@_instrument
@click.option("--markers", type=INPUT, help="Person-means: columns group, n, state, vas and sg.")
@click.option("--dead", type=float, help="Or dead's utility, from pits (0) to full health (1).")
@reading_options
@delivers_fit
def means(
    attributes: Path,
    instrument: str,
    markers: Path | None,
    dead: float | None,
    reading: dict[str, Any],
) -> Fit:
    """A multiplicative utility function, from a paper's figures.

    ATTRIBUTES has the columns dimension, corner, level2, level3, ...
    """
    from qolfast.valuation import fit_mauf_means

    anchors = read(markers, reading) if markers else None
    return fit_mauf_means(read(attributes, reading), instrument, markers=anchors, dead=dead)


@click.command("simulate-mauf")
@click.option("--value-set", default="hui3-jp", show_default=True, metavar="ID", help="The truth.")
@click.option("--respondents", type=int, help="[default: 774, or 263 with --direct]")
@click.option("--direct", is_flag=True, help="The direct survey, not the modelling survey.")
@simulation_options
def simulate(output: Path, **design: Any) -> None:
    """Simulate a survey in the design of the Japanese HUI3 study."""
    from qolfast.valuation import simulate_mauf

    check_outputs([output], {"value_set": Path(design["value_set"])})
    write(simulate_mauf(**design), output)


COMMANDS = (mauf, means, simulate)
