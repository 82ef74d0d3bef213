"""The options that every fit command takes, and what they do with the fit."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qolfast._cli._csv_path import CSV_OUTPUT
from qolfast._system.atomic import replacing
from qolfast._system.spreadsheet import spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd

    from qolfast.valuation import Fit

INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def options(*decorators: Decorator) -> Decorator:
    """Several click options as one decorator, listed in this order."""
    return lambda function: functools.reduce(lambda f, add: add(f), reversed(decorators), function)


def instrument_option(default: str) -> Decorator:
    text = "The instrument whose states are valued."
    return click.option(
        "--instrument", default=default, show_default=True, metavar="NAME", help=text
    )


def seed_option(text: str = "The same seed gives the same result.") -> Decorator:
    seeds = click.IntRange(min=0)
    return click.option("--seed", type=seeds, default=1, show_default=True, metavar="N", help=text)


def _weights(_context: object, _option: object, text: str | None) -> str | Path | None:
    """A file, if there is one of that name or the name has a file's ending."""
    if text is None or not (Path(text).is_file() or text.lower().endswith(".csv")):
        return text
    return Path(str(INPUT.convert(text, None, None)))


respondent_options = options(
    click.option(
        "--weights",
        callback=_weights,
        metavar="COLUMN|FILE",
        help="Survey weights: a column of DATA, or a file with the columns respondent and weight.",
    ),
    click.option(
        "--robust", is_flag=True, help="Leave out respondents who alone move the value set."
    ),
)
level_options = options(
    click.option(
        "--merge",
        default="",
        callback=lambda _context, _option, text: text.lower().replace(",", " ").split(),
        metavar="LEVELS",
        help="Levels that share the decrement before them (sc3,ua5); or by Wald test: "
        "'wald' for any step, 'inconsistent' for reversed steps.",
    ),
    click.option("--alpha", type=float, default=0.05, show_default=True, help="The tests' level."),
    click.option("--monotone", is_flag=True, help="Let no level lose less than the one before."),
)


def read_weights(settings: dict[str, Any]) -> None:
    """Replace a file of weights by its weights."""
    if isinstance(path := settings.get("weights"), Path):
        import pandas as pd

        from qolfast.valuation._sample import Sample
        from qolfast.valuation._table import Table

        table = Table(read(path), f"file {path.name}", ["respondent", "weight"])
        sample = Sample(table)
        settings["weights"] = pd.Series(sample.column("weight"), index=sample.ids)


def read(path: Path, reading: dict[str, Any] | None = None) -> pd.DataFrame:
    """A data file, marked so that errors in its rows give the file's own line numbers."""
    from qolfast.files._frames import load

    loaded = load(path, **(reading or {}))
    frame = loaded.frame.reset_index(drop=True)
    # pandas deep-copies attrs, which would copy the data along with a bound method.
    frame.attrs["place"] = lambda row: loaded.place(row)
    return frame


def write(table: pd.DataFrame, path: Path, *, index: bool = False) -> None:
    """Write a table as CSV, whole or not at all, with its text safe in a spreadsheet."""
    safe = table.reset_index() if index else table.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(spreadsheet_safe)
    with replacing(path) as temporary:
        safe.rename(columns=spreadsheet_safe).to_csv(temporary, index=False)


def delivers_fit(function: Callable[..., Fit]) -> Callable[..., None]:
    """Give a command that returns a Fit the shared options, and print and save that fit.

    It goes directly above the function, below the command's own options.
    """

    @options(
        click.option("-o", "--output", type=OUTPUT, help="Save the value set (TOML)."),
        click.option("--id", "identifier", metavar="ID", help="The saved value set's id."),
        click.option("--coefficients", type=CSV_OUTPUT, help="Save the coefficient table (CSV)."),
        click.option("--covariance", type=CSV_OUTPUT, help="Save the covariance matrix (CSV)."),
        click.option(
            "--influence", type=CSV_OUTPUT, help="Save each respondent's influence (CSV)."
        ),
        click.option(
            "--plot", type=OUTPUT, help="Plot observed against predicted (PNG, SVG, PDF)."
        ),
        click.option(
            "--bootstrap",
            type=click.IntRange(min=2),
            metavar="N",
            help="Take the standard errors from N resamples of respondents.",
        ),
        click.option(
            "--jackknife",
            is_flag=True,
            help="Take the standard errors from leaving out each respondent: for small samples.",
        ),
        seed_option("The bootstrap's seed."),
        click.option(
            "--progress/--no-progress",
            default=None,
            help="Show the bootstrap's progress bar.  [default: on a terminal]",
        ),
    )
    @functools.wraps(function)
    def run(
        *,
        output: Path | None,
        identifier: str | None,
        coefficients: Path | None,
        covariance: Path | None,
        influence: Path | None,
        plot: Path | None,
        bootstrap: int | None,
        jackknife: bool,
        seed: int,
        progress: bool | None,
        **own: Any,
    ) -> None:
        check_outputs([output, coefficients, covariance, influence, plot], own)
        if bootstrap and jackknife:
            raise click.UsageError("give --bootstrap or --jackknife, not both")
        if plot:
            _check_plot(plot)
        read_weights(own)
        fit = function(**own)
        if influence:
            write(fit.influence(), influence)
        if bootstrap:
            shown = sys.stderr.isatty() if progress is None else progress
            fit = fit.bootstrap(bootstrap, seed=seed, progress=shown)
        if jackknife:
            fit = fit.jackknife()
        click.echo(fit.summary())
        if output:
            fit.value_set(identifier).save(output)
        if coefficients:
            write(fit.coefficients(), coefficients, index=True)
        if covariance:
            write(fit.cov_params().rename_axis("parameter"), covariance, index=True)
        if plot:
            fit.plot(plot)

    return run


def check_outputs(outputs: list[Path | None], arguments: dict[str, Any]) -> None:
    """Refuse, before any work, to write over an input or another output, or into no folder."""
    taken = {value.resolve() for value in arguments.values() if isinstance(value, Path)}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise click.UsageError(f"{path} is named twice, so it would be overwritten")
        if not path.parent.is_dir():
            raise click.UsageError(f"cannot write {path}: there is no folder {path.parent}")
        taken.add(path.resolve())


def _check_plot(path: Path) -> None:
    from qolfast._system.extras import require

    require("matplotlib", "plot")
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.UsageError(f"--plot must end in .png, .svg or .pdf, not {path.name!r}")
