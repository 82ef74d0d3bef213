"""The options shared by every command that reads a data file."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

import click

_Command = Callable[..., Any]
_LEVEL = r"\s*+(?:(\w+):(?=\S))?+([^=]++)=\s*+(\d+)\s*+(?:,|$)"


def _split(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _columns(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    names = _split(ctx, param, values)
    pairs = [name.partition("=") for name in names]
    if names and all(sign and key.strip().isidentifier() for key, sign, _ in pairs):
        return {key.strip(): name.strip() for key, _, name in pairs}
    return names or None


def _missing(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[Any]:
    pairs = [(code, *code.partition("=")) for code in _split(ctx, param, values)]
    return [
        {key: own} if sign and key.isidentifier() and own else code
        for code, key, sign, own in pairs
    ]


def _levels(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    levels: dict[str, Any] = {}
    for value in values:
        # An answer may have commas of its own, so it ends only at its level.
        if not re.fullmatch(f"(?:{_LEVEL})+", value):
            raise click.BadParameter(
                f"give each answer its level, as in none=1,some=2, not {value!r}"
            )
        for dimension, answer, level in re.findall(_LEVEL, value):
            own = levels.setdefault(dimension, {}) if dimension else levels
            if not isinstance(own, dict) or own.setdefault(answer, int(level)) != int(level):
                raise click.BadParameter(f"{answer!r} is given twice")
    return levels or None


_READING = {
    "sheet": click.option(
        "--sheet", metavar="NAME", help="The workbook's sheet that has the data."
    ),
    "encoding": click.option(
        "--encoding",
        metavar="NAME",
        help="The text's encoding, such as cp1250. [default: detected]",
    ),
    "delimiter": click.option(
        "--delimiter", metavar="CHAR", help="What separates cells, or 'tab'. [default: detected]"
    ),
    "decimal": click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark. [default: detected]"
    ),
    "header_row": click.option(
        "--header-row",
        type=click.IntRange(min=1),
        metavar="N",
        help="The line or row of the column names, from 1. [default: detected]",
    ),
}
_STATES = (
    click.option(
        "--columns",
        metavar="A,B,..",
        multiple=True,
        callback=_columns,
        help="The dimensions' columns, in order or as mo=A,sc=B,..; or one column of codes. "
        "[default: found by name]",
    ),
    click.option(
        "--missing",
        metavar="CODE,..",
        multiple=True,
        callback=_missing,
        help="Codes or words that mean no answer: 9 in any column, or speech=6 in one. "
        "Blank and NA always do.",
    ),
    click.option(
        "--levels",
        metavar="ANSWER=N,..",
        multiple=True,
        callback=_levels,
        help="The level of each word or code: none=1,some=2, or mo:bed=3 in one dimension.",
    ),
    click.option(
        "--first-level",
        type=click.IntRange(0, 1),
        metavar="0|1",
        help="0 if the best level is coded 0.",
    ),
    click.option(
        "--errors",
        type=click.Choice(["raise", "nan"]),
        default="raise",
        show_default=True,
        help="Stop at an invalid row, or count it and treat it as missing.",
    ),
)


def reading_options(command: _Command) -> _Command:
    """Add the options of ``read_table``. ``command`` gets them as one dict, ``reading``."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        reading = {name: options.pop(name) for name in _READING}
        return command(*arguments, reading=reading, **options)

    result: _Command = gathered
    for option in reversed(_READING.values()):
        result = option(result)
    return result


def state_options(command: _Command) -> _Command:
    """Add the options that say how states are coded."""
    for option in reversed(_STATES):
        command = option(command)
    return command
