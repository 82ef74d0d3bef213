"""``qolfast shortfall``"""

from __future__ import annotations

import dataclasses
import json
from typing import Any

import click


@click.command("shortfall")
@click.option("--age", type=float, required=True, help="The patients' mean age.")
@click.option("--female", type=float, required=True, metavar="SHARE", help="Women's share, 0 to 1.")
@click.option(
    "--qalys",
    type=float,
    required=True,
    help="Their QALYs under current care, discounted at the same rate.",
)
@click.option(
    "--norms",
    required=True,
    metavar="ID",
    help="Such as england-5l or england-3l; or your own file.",
)
@click.option("--life-table", metavar="FILE", help="Your own. [default: England, 2017 to 2019]")
@click.option(
    "--rule",
    type=click.Choice(["nice", "netherlands", "norway"], case_sensitive=False),
    default="nice",
    show_default=True,
)
@click.option("--discount", type=float, metavar="RATE", help="Such as 0.035. [default: the rule's]")
@click.option("--json", "as_json", is_flag=True, help="Print the result unrounded, as JSON.")
def command(as_json: bool, **options: Any) -> None:
    """A condition's QALY shortfall, and its severity weight."""
    from qolfast.population import shortfall

    found = shortfall(**options)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(found)))
        return
    lines = {
        "Expected QALYs": f"{found.expected:.4f}",
        "Absolute shortfall": f"{found.absolute:.4f}",
        "Proportional shortfall": f"{found.proportional:.4f}",
        "Severity weight": f"{found.weight:g}",
    }
    if found.threshold is not None:
        lines["Threshold"] = f"{found.threshold:,.0f} {found.currency} a QALY"
    lines |= {"Rule": found.rule, "Norms": found.norms, "Life table": found.life_table}
    for name, value in (lines | {"Discount rate": f"{found.discount:g}"}).items():
        click.echo(f"{name:<24}{value}")
