"""`qolfast survey`: run a valuation study in the browser."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from qolfast._system.extras import require
from qolfast.exceptions import UsageError

_FILE = click.Path(dir_okay=False, path_type=Path)
_TABLE = click.Path(exists=True, dir_okay=False, path_type=Path)
_ERASE_THEM = "`qolfast survey erase --withdrawn` removes them from the database."
_database = click.option(
    "--database",
    type=_FILE,
    default="survey.sqlite",
    show_default=True,
    help="The SQLite file that holds the study and its answers.",
)


def _split(lists: tuple[str, ...]) -> list[str]:
    return [item.strip() for text in lists for item in text.split(",") if item.strip()]


def _given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT


@click.group("survey")
def command() -> None:
    """Run a valuation study in the browser."""


@command.command()
@click.argument("study", type=_FILE, default="study.toml")
@click.option(
    "--method",
    type=click.Choice(["paprika", "tto-dce", "lottery", "vas-sg", "vas15d"], case_sensitive=False),
    default="paprika",
    show_default=True,
    help="How states are valued.",
)
@click.option(
    "--instrument",
    default="eq5d5l",
    help="What is to be valued.  [default: eq5d5l; for lottery sf6d, vas-sg hui3, vas15d 15d]",
)
@click.option("--states", type=_TABLE, help="Your own design: columns block and state.")
@click.option("--pairs", type=_TABLE, help="Your own design: columns block, state_a and state_b.")
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, show_default=True, help="The design's seed."
)
@click.option(
    "--translate",
    metavar="TAG,TAG,..",
    multiple=True,
    help="Further languages: add a copy of every text to translate.",
)
def init(
    study: Path,
    method: str,
    instrument: str,
    seed: int,
    translate: tuple[str, ...],
    **designs: Path | None,
) -> None:
    """Write a study file to edit (default: study.toml), with a design."""
    require("highspy", "survey")
    from qolfast._cli.fit._shared import read
    from qolfast._web.survey.starter import starter

    tables = {name: read(path) for name, path in designs.items() if path}
    named = instrument if _given("instrument") else None
    text = starter(method, named, seed, tables, _split(translate))
    try:
        with study.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{study} exists already; give another name") from None
    click.echo(f"Wrote {study}. Edit it, then run: qolfast survey serve {study}", err=True)


@command.command()
@click.argument("study", type=_TABLE, required=False)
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
    from qolfast._web.survey.study import FORMAT, cautions, load, parse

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
        for caution in cautions(given):
            click.echo(f"Warning: {caution}.", err=True)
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
@click.option("--robust", is_flag=True, help="Leave out whoever alone moves the value set.")
def export(
    database: Path,
    output: Path,
    name: str,
    min_seconds: float,
    exclude: tuple[str, ...],
    invalid: tuple[str, ...],
    by: tuple[str, ...],
    robust: bool,
) -> None:
    """Write the answers, the quality table, and the tables for `qolfast fit`.

    A PAPRIKA study needs no fit, and gets its value set at once; --min-seconds, --exclude and --by
    are for it alone. The server may be running.
    """
    import shlex

    from qolfast._web.survey.export import export as write
    from qolfast._web.survey.store import Store

    for item in _split(invalid):
        if not item.isdecimal():
            raise UsageError(f"--invalid: {item!r} is not a respondent's number")
    criteria: dict[str, Any] = {"min_seconds": min_seconds, "robust": robust}
    if exclude:
        criteria["exclude"] = _split(exclude)
    with Store(database) as store:
        revision = store.latest_revision()
        method = store.study(revision).method.name if revision else "paprika"
        for option in ("min_seconds", "exclude", "by"):
            if method != "paprika" and _given(option):
                flag = option.replace("_", "-")
                raise UsageError(f"--{flag} is for PAPRIKA, and this study's method is {method}")
        numbers = {int(item) for item in _split(invalid)}
        done = write(store, output, value_set_id=name, invalid=numbers, by=_split(by), **criteria)
    click.echo(f"{done.started:,} started, {done.finished:,} finished, {done.kept:,} kept.")
    click.echo(f"Wrote to {output}: {', '.join(done.files)}")
    if done.withdrawn:
        click.echo(f"Left out: {done.withdrawn:,} who withdrew. {_ERASE_THEM}", err=True)
    if done.fit:
        click.echo(f"Fit the value set with: qolfast fit {shlex.join(done.fit)}")
    elif method == "paprika" and done.kept:
        click.echo("The value set is value-set.toml: PAPRIKA needs no `qolfast fit`.")
    elif method == "paprika":
        click.echo("No value set yet: quality.csv says why each respondent is excluded.", err=True)
    elif done.kept:
        click.echo("For an instrument of your own, give these tables to qolfast.valuation's fits.")
    else:
        click.echo("Nothing to fit yet: nobody who is kept has done all the tasks.", err=True)


@command.command()
@_database
def status(database: Path) -> None:
    """Show progress, quotas, drop-out, and quality by interviewer. The server may be running."""
    import time

    from qolfast._web.survey.status import status as tables
    from qolfast._web.survey.store import Store

    with Store(database) as store:
        found = tables(store, time.time())
    for heading, table in found.items():
        shown = table.rename_axis(index=None, columns=str(table.index.name or ""))
        click.echo(f"{heading}\n{shown.to_string()}\n")
    if found["Progress"].loc["withdrawn", "respondents"]:
        click.echo(f"Some respondents withdrew. {_ERASE_THEM}")


@command.command()
@click.argument("respondents", metavar="[RESPONDENT]...", nargs=-1)
@click.option("--panel-id", metavar="ID", multiple=True, help="A respondent's panel id.")
@click.option("--withdrawn", is_flag=True, help="Everyone who has withdrawn.")
@_database
def erase(
    respondents: tuple[str, ...], panel_id: tuple[str, ...], withdrawn: bool, database: Path
) -> None:
    """Remove respondents from the database file for good. The server may be running.

    RESPONDENT is a number in the export, or a personal link.
    """
    from qolfast._web.survey.erasure import find_respondents
    from qolfast._web.survey.store import Store

    if not (respondents or panel_id or withdrawn):
        raise UsageError(
            "say whom to erase: a respondent's number or link, --panel-id or --withdrawn"
        )
    with Store(database) as store:
        numbers = find_respondents(store, _split(respondents), panel_id, withdrawn)
    with Store(database, migrate=True) as store:
        store.erase(numbers)
    if numbers:
        plural = "s" * (len(numbers) > 1)
        click.echo(f"Erased respondent{plural} {', '.join(map(str, numbers))} from {database}.")
        click.echo("Earlier exports and copies of the database still hold their answers.", err=True)
    else:
        click.echo("Nobody has withdrawn.")
