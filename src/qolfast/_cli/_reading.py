"""The options shared by every command that reads a data file."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

_Command = Callable[..., Any]


def _split(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _columns(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    names = _split(ctx, param, values)
    pairs = [name.partition("=") for name in names]
    if names and all(sign and key.strip().isidentifier() for key, sign, _ in pairs):
        return {key.strip(): name.strip() for key, _, name in pairs}
    return names or None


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
        callback=_split,
        help="Codes or words that mean no answer, such as 9. Blank and NA always do.",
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
    """Add ``--columns``, ``--missing`` and ``--errors``."""
    for option in reversed(_STATES):
        command = option(command)
    return command
