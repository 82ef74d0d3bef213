"""`qolfast survey`: run a PAPRIKA valuation study in the browser."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from qolfast._system.extras import require
from qolfast.exceptions import UsageError

_FILE = click.Path(dir_okay=False, path_type=Path)
_database = click.option(
    "--database",
    type=_FILE,
    default="survey.sqlite",
    show_default=True,
    help="The SQLite file that holds the study and its answers.",
)


def _split(lists: tuple[str, ...]) -> list[str]:
    return [item.strip() for text in lists for item in text.split(",") if item.strip()]


@click.group("survey")
def command() -> None:
    """Run a PAPRIKA valuation study in the browser."""


@command.command()
@click.argument("study", type=_FILE, default="study.toml")
@click.option("--instrument", default="eq5d5l", show_default=True, help="What is to be valued.")
def init(study: Path, instrument: str) -> None:
    """Write a study file to edit (default: study.toml)."""
    require("highspy", "survey")
    from qolfast._web.survey.starter import starter

    text = starter(instrument)
    try:
        with study.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{study} exists already; give another name") from None
    click.echo(f"Wrote {study}. Edit it, then run: qolfast survey serve {study}", err=True)


@command.command()
@click.argument(
    "study", type=click.Path(exists=True, dir_okay=False, path_type=Path), required=False
)
@_database
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0: any free port.",
)
@click.option("--invited-only", is_flag=True, help="Let only links from `survey invite` start.")
@click.option(
    "--rate-limit",
    type=click.IntRange(min=1),
    default=600,
    show_default=True,
    help="Requests a minute on one link, and new links a minute for one address.",
)
@click.option(
    "--trusted-proxy",
    metavar="ADDRESS",
    help="A reverse proxy whose X-Forwarded-For header gives the respondent's address.",
)
def serve(
    study: Path | None,
    database: Path,
    host: str,
    port: int,
    invited_only: bool,
    rate_limit: int,
    trusted_proxy: str | None,
) -> None:
    """Serve the survey until Ctrl-C.

    Without a STUDY file it serves the study in the database, or for a new database the
    EQ-5D-5L in plain wording of our own.
    """
    for module in ("flask", "waitress", "limits", "highspy"):
        require(module, "survey")
    from qolfast._web import server
    from qolfast._web.survey.app import create_app
    from qolfast._web.survey.store import Store
    from qolfast._web.survey.study import FORMAT, load, parse

    def announce(addresses: list[str]) -> None:
        for address in addresses:
            click.echo(f"Serving the survey at {address}")
        click.echo(f"Answers go to {database}. Press Ctrl-C to stop.", err=True)

    if not host.strip():
        raise UsageError("--host is empty")
    given = load(study) if study else None
    with Store(database, create=True) as store:
        if given is None:
            stored = store.latest_revision()
            given = store.study(stored) if stored else parse({"format": FORMAT})
            which = f"the study stored in {database}" if stored else "the default EQ-5D-5L study"
            click.echo(f"No study file was given, so this is {which}.", err=True)
        store.adopt(given)
        app = create_app(store, invited_only=invited_only, rate_limit=rate_limit)
        server.serve(app, host, port, trusted_proxy, announce)


@command.command()
@click.argument("count", type=click.IntRange(1, 1_000_000))
@_database
@click.option(
    "--url",
    default="http://127.0.0.1:8000/",
    show_default=True,
    help="The survey's address, as respondents reach it.",
)
def invite(count: int, database: Path, url: str) -> None:
    """Print COUNT new personal links, as CSV."""
    import csv
    import sys

    from qolfast._web.survey.links import new_token
    from qolfast._web.survey.store import Store

    if not url.startswith(("http://", "https://")) or any(mark in url for mark in "?# "):
        raise UsageError(f"--url: {url!r} is not an address such as https://example.org/survey/")
    with Store(database, create=True) as store:
        key = store.link_key()
        tokens = [new_token(key) for _ in range(count)]
        numbers = store.invite(tokens)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["invitation", "link"])
    writer.writerows(
        zip(numbers, (f"{url.rstrip('/')}/r/{token}" for token in tokens), strict=True)
    )


@command.command()
@_database
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="survey-export",
    show_default=True,
    help="The folder to write to.",
)
@click.option("--id", "name", default="social", show_default=True, help="The value set's id.")
@click.option(
    "--min-seconds",
    type=click.FloatRange(min=0),
    default=6.0,
    show_default=True,
    help="A median time for a trade-off below this is too fast.",
)
@click.option(
    "--exclude",
    metavar="A,B,..",
    multiple=True,
    help="The criteria that exclude a respondent, of: invalid, dead_at_one, inconsistent, "
    "too_fast, same_button, unexpected_ranking.  [default: the first four]",
)
@click.option(
    "--invalid",
    metavar="N,N,..",
    multiple=True,
    help="Respondents whose feedback shows that their answers are invalid.",
)
@click.option("--by", metavar="A,B,..", multiple=True, help="Questions that define subgroups.")
def export(
    database: Path,
    output: Path,
    name: str,
    min_seconds: float,
    exclude: tuple[str, ...],
    invalid: tuple[str, ...],
    by: tuple[str, ...],
) -> None:
    """Write the answers, the quality table and the value set. The server may be running."""
    from qolfast._web.survey.export import export as write
    from qolfast._web.survey.store import Store

    for item in _split(invalid):
        if not item.isdecimal():
            raise UsageError(f"--invalid: {item!r} is not a respondent's number")
    criteria: dict[str, Any] = {"min_seconds": min_seconds}
    if exclude:
        criteria["exclude"] = _split(exclude)
    with Store(database) as store:
        numbers = {int(item) for item in _split(invalid)}
        done = write(store, output, value_set_id=name, invalid=numbers, by=_split(by), **criteria)
    click.echo(f"{done.started:,} started, {done.finished:,} finished, {done.kept:,} kept.")
    click.echo(f"Wrote to {output}: {', '.join(done.files)}")
    if not done.kept:
        click.echo("No value set yet: quality.csv says why each respondent is excluded.", err=True)
