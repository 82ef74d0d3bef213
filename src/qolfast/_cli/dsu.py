"""``qolfast dsu``"""

from __future__ import annotations

import click

from qolfast.exceptions import DataError


@click.command("dsu")
@click.argument("tables", metavar="[TABLE]...", nargs=-1)
def command(tables: tuple[str, ...]) -> None:
    """Keep your copies of the NICE DSU's mapping tables, and say what they map to."""
    from qolfast._input.instruments import INSTRUMENTS
    from qolfast.mapping import dsu_value_sets, keep_dsu_table
    from qolfast.mapping._dsu_copy import kept_path

    for table in tables:
        keep_dsu_table(table)
    for name in ("eq5d5l", "eq5d3l"):
        if not (path := kept_path(INSTRUMENTS[name])).is_file():
            click.echo(f"{name}: no table is kept")
            continue
        try:
            sets = "for the UK, from {} to {}".format(*dsu_value_sets(name))
        except DataError:
            sets = "nothing for the UK"
        click.echo(f"{name}: {sets} ({path})")
