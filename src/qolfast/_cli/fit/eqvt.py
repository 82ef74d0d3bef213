"""`qolfast fit` for EQ-VT studies: the five models, their comparison and quality control."""

from __future__ import annotations

import functools
import warnings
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
    delivers_fit,
    instrument_option,
    level_options,
    options,
    read,
    read_weights,
    respondent_options,
    seed_option,
    write,
)
from qolfast._cli.fit._tables import deliver, tables_option
from qolfast.exceptions import DataError

if TYPE_CHECKING:
    import pandas as pd

    from qolfast.valuation import Fit

_FILES = (
    "DATA is a file in EQ-VT's layout (id, profile, method, value) or a cTTO table (respondent, "
    "state, value). DCE is a table of choices (respondent, state_a, state_b, choice)."
)


class _Censor(click.ParamType[Any]):
    name = "FLOOR[,CEILING]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).lower() == "none":
            return None
        try:
            ends = tuple(float(end) for end in str(value).split(","))
        except ValueError:
            self.fail(f"{value!r} is not a utility such as -1, a pair such as -1,1, or none")
        return ends[0] if len(ends) == 1 else ends


def _censor(default: str) -> Decorator:
    text = "The utility at which cTTO values are censored, or none."
    return click.option("--censor", type=_Censor(), default=default, show_default=True, help=text)


def _switch(name: str, default: bool, text: str) -> Decorator:
    return click.option(f"--{name}/--no-{name}", default=default, show_default=True, help=text)


def _constant(default: bool) -> Decorator:
    return _switch("constant", default, "Estimate a loss common to all impaired states.")


def _heteroscedastic(default: bool) -> Decorator:
    return _switch("heteroscedastic", default, "Let the cTTO errors' spread depend on the levels.")


_instrument = instrument_option("eq5d5l")
_scale_by = click.option(
    "--scale-by",
    multiple=True,
    metavar="COLUMN",
    help="Let the choices' scale depend on this numeric column, or on `severity`. Repeatable.",
)
_study = options(
    click.argument("data", type=INPUT),
    click.argument("dce", type=INPUT, required=False),
    _instrument,
    click.option(
        "--dummies",
        type=click.Choice(["regular", "incremental"]),
        default="regular",
        show_default=True,
        help="Losses from level 1, or from the level before.",
    ),
    click.option("--cluster", is_flag=True, help="Cluster the standard errors by respondent."),
    click.option("--interviews", type=INPUT, help="Drop flagged interviewers' interviews."),
    click.option("--keep-flagged", is_flag=True, help="Keep rows flagged in the feedback module."),
    click.option("--keep-incomplete", is_flag=True, help="Keep respondents who lack cTTO or DCE."),
    level_options,
    respondent_options,
    reading_options,
)


def _tables(
    data: Path, dce: Path | None, reading: dict[str, Any], instrument_name: str
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The cTTO and DCE tables that the files hold."""
    from qolfast._input.instruments import instrument
    from qolfast.valuation import split_eqvt
    from qolfast.valuation._eqvt.export import is_export
    from qolfast.valuation._table import Table

    frame = read(data, reading)
    table = Table(frame, f"file {data.name}")
    choices = "state_a" in table or "choice" in table
    if dce is not None:
        return (read(dce, reading), frame) if choices else (frame, read(dce, reading))
    if is_export(table):
        # Checked before the split, a bad state is reported with the file's own line and column.
        table.levels("profile", instrument(instrument_name))
        valued, chosen = split_eqvt(frame)
        return (valued if len(valued) else None), (chosen if len(chosen) else None)
    return (None, frame) if choices else (frame, None)


def _needs(*parts: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Read the files and make the exclusions, then pass on the tables named in `parts`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def run(
            *,
            data: Path,
            dce: Path | None,
            reading: dict[str, Any],
            interviews: Path | None,
            keep_flagged: bool,
            keep_incomplete: bool,
            **settings: Any,
        ) -> Any:
            from qolfast.valuation import exclude_eqvt, flag_interviews

            tto, choices = _tables(data, dce, reading, settings["instrument"])
            if tto is None and ("tto" in parts or interviews):
                raise DataError(f"{data} has no cTTO answers. {_FILES}")
            if choices is None and "dce" in parts:
                raise DataError(f"{data} has no choices. {_FILES}")
            if tto is not None:
                flags = None
                if interviews:
                    flags = flag_interviews(read(interviews, reading), tto, settings["instrument"])
                tto, choices, exclusions = exclude_eqvt(
                    tto,
                    choices,
                    flags=flags,
                    keep_flagged=keep_flagged,
                    keep_incomplete=keep_incomplete,
                )
                click.echo(exclusions.set_index("step").rename_axis(None).to_string(), err=True)
                click.echo(err=True)
            tables = {"tto": tto, "dce": choices}
            return function(*(tables[part] for part in parts), **settings)

        return run

    return decorate


@click.command(epilog=_FILES)
@_study
@_constant(True)
@click.option("--reml", is_flag=True, help="Use restricted maximum likelihood.")
@delivers_fit
@_needs("tto")
def gls(tto: pd.DataFrame, **settings: Any) -> Fit:
    """Fit cTTO by GLS with a random intercept."""
    from qolfast.valuation import fit_gls

    return fit_gls(tto, **settings)


@click.command(epilog=_FILES)
@_study
@_censor("-1")
@_constant(True)
@delivers_fit
@_needs("tto")
def tobit(tto: pd.DataFrame, **settings: Any) -> Fit:
    """Fit cTTO by random-effects Tobit."""
    from qolfast.valuation import fit_tobit

    return fit_tobit(tto, **settings)


@click.command(epilog=_FILES)
@_study
@_censor("-1")
@_heteroscedastic(True)
@_constant(True)
@delivers_fit
@_needs("tto")
def interval(tto: pd.DataFrame, **settings: Any) -> Fit:
    """Fit cTTO by interval regression."""
    from qolfast.valuation import fit_interval

    return fit_interval(tto, **settings)


@click.command(epilog=_FILES + " A table of choices may also be given alone.")
@_study
@click.option("--heteroscedastic", is_flag=True, help="The same as --scale-by severity.")
@_scale_by
@click.option("--theta", type=float, help="Multiply the coefficients by a hybrid fit's theta.")
@click.option("--worst", type=float, help="Scale so that the worst state has this utility.")
@delivers_fit
@_needs("dce")
def logit(
    dce: pd.DataFrame, heteroscedastic: bool, scale_by: tuple[str, ...], **settings: Any
) -> Fit:
    """Fit choices by conditional logit."""
    from qolfast.valuation import fit_logit

    covariates = dict.fromkeys(("severity",) * heteroscedastic + scale_by)
    return fit_logit(dce, heteroscedastic=list(covariates), **settings)


@click.command(epilog=_FILES)
@_study
@_censor("none")
@_heteroscedastic(False)
@_scale_by
@_constant(False)
@click.option(
    "--multiplicative",
    is_flag=True,
    help="The same level shares in every dimension: 8 parameters for the EQ-5D-5L.",
)
@delivers_fit
@_needs("tto", "dce")
def hybrid(tto: pd.DataFrame, dce: pd.DataFrame, scale_by: tuple[str, ...], **settings: Any) -> Fit:
    """Fit cTTO and choices in one likelihood.

    The Danish value set's model is --censor -1 --heteroscedastic.
    """
    from qolfast.valuation import fit_hybrid

    return fit_hybrid(tto, dce, heteroscedastic_dce=scale_by, **settings)


@click.command(epilog=_FILES)
@_study
@click.option("-o", "--output", type=CSV_OUTPUT, help="Save the table (CSV), one row a model.")
def compare(output: Path | None, **arguments: Any) -> None:
    """Fit the Danish study's seven models and compare them."""
    check_outputs([output], arguments)
    read_weights(arguments)
    table = _compared(**arguments)
    shown = table.astype(object).map(lambda x: f"{x:.3f}" if isinstance(x, float) else x)
    click.echo(shown.where(table.notna(), "").T.rename_axis(columns=None).to_string())
    if output:
        write(table, output, index=True)


@_needs("tto", "dce")
def _compared(tto: pd.DataFrame, dce: pd.DataFrame, **settings: Any) -> pd.DataFrame:
    import qolfast.valuation as valuation

    def fitted(name: str, fit: Callable[..., Fit], *tables: Any, **more: Any) -> Fit:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                fits[name] = fit(*tables, **settings, **more)
        except valuation.FitError as error:
            raise type(error)(f"{name}: {error}") from None
        for each in caught:
            warnings.warn(f"{name}: {each.message}", each.category, stacklevel=1)
        return fits[name]

    fits: dict[str, Fit] = {}
    fitted("gls", valuation.fit_gls, tto)
    fitted("tobit", valuation.fit_tobit, tto)
    fitted("interval", valuation.fit_interval, tto)
    fitted("hybrid", valuation.fit_hybrid, tto, dce)
    danish = fitted(
        "hybrid-het-cens", valuation.fit_hybrid, tto, dce, censor=-1, heteroscedastic=True
    )
    fitted("logit", valuation.fit_logit, dce, theta=danish)
    fitted("logit-het", valuation.fit_logit, dce, theta=danish, heteroscedastic=True)
    return valuation.compare_models(fits)


@click.command(epilog="DATA is a file in EQ-VT's layout, or a cTTO table.")
@click.argument("interviews", type=INPUT)
@click.argument("data", type=INPUT)
@_instrument
@reading_options
@click.option("-o", "--output", type=CSV_OUTPUT, help="Save each interview's flags (CSV).")
def quality(
    interviews: Path, data: Path, instrument: str, reading: dict[str, Any], output: Path | None
) -> None:
    """Flag interviews and interviewers.

    INTERVIEWS has the columns respondent, interviewer, wtd_explained, example_seconds and
    task_seconds, with its rows in the order of the interviews.
    """
    from qolfast.valuation import flag_interviewers, flag_interviews

    check_outputs([output], {"interviews": interviews, "data": data})
    flags = flag_interviews(read(interviews, reading), read(data, reading), instrument)
    click.echo(f"Of {len(flags):,} interviews:")
    click.echo(flags.drop(columns=["respondent", "interviewer"]).sum().to_string() + "\n")
    click.echo(flag_interviewers(flags).to_string(index=False))
    if output:
        write(flags, output)


@click.command(epilog="DATA is a file in EQ-VT's layout, or a cTTO table.")
@click.argument("data", type=INPUT)
@click.option(
    "--interviews", type=INPUT, help="Each respondent's interviewer, if DATA lacks that column."
)
@_instrument
@reading_options
@tables_option
def validity(
    data: Path,
    interviews: Path | None,
    instrument: str,
    reading: dict[str, Any],
    output: Path | None,
) -> None:
    """Face validity of cTTO values, and interviewer effects."""
    from qolfast.valuation import face_validity, interviewer_effects
    from qolfast.valuation._eqvt.answers import tto_table

    table, asked = tto_table(read(data, reading)), interviews and read(interviews, reading)
    by = "interviewer" if interviews or "interviewer" in table else None
    described = face_validity(table.frame, instrument, by=by, interviews=asked)
    tables = {"Face validity": described.reset_index()}
    if len(described) > 2:
        effects, test = interviewer_effects(table.frame, instrument, interviews=asked)
        tables["Interviewer effects"] = effects.reset_index()
        tables["Test of interviewers"] = test.to_frame().T
    deliver(tables, output, data)


@click.command("simulate-eqvt")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--respondents",
    type=click.IntRange(min=1),
    default=1014,
    show_default=True,
    help="The sample's size.",
)
@click.option("--value-set", default="eq5d5l-dk", show_default=True, help="The true values.")
@click.option(
    "--sigma-u", type=float, default=0.0, show_default=True, help="The spread between respondents."
)
@seed_option()
def simulate(folder: Path, **settings: Any) -> None:
    """Write a simulated study to FOLDER.

    The files are eqvt_tto.csv, eqvt_dce.csv and eqvt_interviews.csv.
    """
    from qolfast.valuation import simulate_eqvt

    study = simulate_eqvt(**settings)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in study._asdict().items():
        write(table, folder / f"eqvt_{name}.csv")


COMMANDS = (hybrid, gls, tobit, interval, logit, compare, quality, validity, simulate)
