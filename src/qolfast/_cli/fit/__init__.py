"""`qolfast fit`: one command for each way of building a value set."""

import click

from qolfast._cli.fit import eqvt, lottery, mauf, planning, vas15d

_DESIGNS: dict[str, tuple[click.Command, ...]] = {
    "Design and weights, for any method": planning.COMMANDS,
    "Time trade-off and choices (EQ-VT)": eqvt.COMMANDS,
    "Lottery equivalents (SF-6D)": lottery.COMMANDS,
    "Multiplicative utility function (HUI3)": mauf.COMMANDS,
    "Visual analogue scales (15D)": vas15d.COMMANDS,
}


class _ByDesign(click.Group):
    """Lists its commands under the study design that they belong to."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for design, commands in _DESIGNS.items():
            with formatter.section(design):
                formatter.write_dl([(str(c.name), c.get_short_help_str(80)) for c in commands])


@click.group("fit", cls=_ByDesign, commands=[c for each in _DESIGNS.values() for c in each])
def command() -> None:
    """Fit a value set to a valuation study's data."""
