"""``qolfast list``: the published value sets."""

from __future__ import annotations

import csv
import io
from typing import TYPE_CHECKING

import click

from qolfast._cli._terminal import printable

if TYPE_CHECKING:
    from qolfast._core.listing import Entry

_KINDS = {
    "own": "the instrument's own states were valued in that country",
    "crosswalk": "5L answers get the values of a 3L set; not the country's own 5L set",
    "reverse crosswalk": "3L answers get the values of a 5L set; not the country's own 3L set",
}
_SEE_ALSO = {"uk": "england", "england": "uk"}


@click.command("list")
@click.option("--instrument", metavar="NAME", help="Such as eq5d5l or sf6d.")
@click.option("--country", metavar="NAME", help="A code or a name, such as dk or Denmark.")
@click.option(
    "--kind",
    type=click.Choice([kind.replace(" ", "-") for kind in _KINDS]),
    help="Only sets valued on the instrument itself, or only mapped ones.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Every column, citations too, as CSV.")
def command(instrument: str | None, country: str | None, kind: str | None, as_csv: bool) -> None:
    """List the value sets, published and your own, with their cautions."""
    from qolfast._catalogue.countries import country_code
    from qolfast._core.listing import Entry, entries
    from qolfast._system.spreadsheet import spreadsheet_safe

    found = [e for e in entries(instrument, country) if kind in (None, e.kind.replace(" ", "-"))]
    found.sort(
        key=lambda entry: (
            bool(entry.path),
            entry.instrument,
            entry.country or "",
            entry.kind != "own",
        )
    )
    if as_csv:
        text = io.StringIO()
        rows = [map(spreadsheet_safe, row) for row in found]
        csv.writer(text, lineterminator="\n").writerows([Entry._fields, *rows])
        click.echo(text.getvalue().encode(), nl=False)
        return
    if found:
        click.echo(_table(found))
    else:
        click.echo("No value set matches. Leave out a filter to see what there is.", err=True)
    if country and (other := _SEE_ALSO.get(country_code(country))):
        click.echo(f"See also --country {other}.")


def _table(found: list[Entry]) -> str:
    from qolfast._catalogue.countries import COUNTRIES
    from qolfast._core.value_set import by_id, published

    topics = [
        dict.fromkeys(c.topic for c in (by_id if entry.path else published)(entry.id)._cautions)
        for entry in found
    ]
    rows = [("id", "country", "kind", "year", "min", "cautions", "method")] + [
        (
            entry.id,
            COUNTRIES.get(entry.country or "", entry.country or ""),
            "yours" if entry.path else entry.kind,
            str(entry.year or ""),
            f"{entry.min:6.3f}",
            ", ".join(cautions),
            (entry.method or "") + (" *" if entry.unsettled else ""),
        )
        for entry, cautions in zip(found, topics, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [printable("  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]
    kinds = {row[2] for row in rows}
    lines += ["", *(f"{kind}: {meaning}." for kind, meaning in _KINDS.items() if kind in kinds)]
    if "yours" in kinds:
        lines.append("yours: from your own folder of value sets.")
    if any(entry.unsettled for entry in found):
        lines.append("*: sources disagree on some values.")
    if any(topics):
        lines.append("`qolfast show ID` explains a set's cautions: read them before you choose it.")
    return "\n".join(lines)
