"""The options shared by every command that reads a data file."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable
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


def _pairs(ctx: click.Context, param: click.Parameter, value: str | None) -> Any:
    pairs = [part.partition("=") for part in (value or "").split(",") if part.strip()]
    if not all(sex.strip().lower() in ("m", "f", "male", "female") for _, _, sex in pairs):
        raise click.BadParameter(f"give each code m or f, as CODE=m,CODE=f, not {value!r}")
    return {code.strip(): sex.strip() for code, _, sex in pairs} or None


_SHAPE = (
    click.option(
        "--shape",
        type=click.Choice(["long", "wide", "items"]),
        default="long",
        show_default=True,
        help="A row is one visit (long), has a set of columns for each visit (wide), or is one "
        "answer, as in SDTM QS (items).",
    ),
    click.option("--item", metavar="COLUMN", help="For items: the question. [default: QSTESTCD]"),
    click.option("--answer", metavar="COLUMN", help="For items: the answer. [default: QSSTRESN]"),
)
_MAPPING = {
    "form": click.option(
        "--form",
        type=click.Choice(["sf36v1", "sf36v2", "sf12v1", "sf12v2"], case_sensitive=False),
        help="The columns are this form's items, to score as SF-6D. RAND-36 is sf36v1.",
    ),
    "scaled": click.option(
        "--scaled", is_flag=True, help="For --form: items are stored as 0 to 100, 100 the best."
    ),
    "good_bit": click.option(
        "--good-bit",
        type=click.Choice(["most", "some", "random"]),
        help="For version 1: where the third of six answers on how often goes. [default: most]",
    ),
    "dsu": click.option(
        "--dsu",
        type=click.Choice(["eq5d5l", "eq5d3l"], case_sensitive=False),
        help="In place of a value set, map these answers to the other version by NICE DSU's table.",
    ),
    "dsu_table": click.option("--dsu-table", metavar="FILE", help="Your copy of that table."),
    "country": click.option("--country", help="For --dsu: whose utilities. [default: uk]"),
    "age": click.option("--age", metavar="COLUMN", help="For --dsu. [default: age]"),
    "sex": click.option("--sex", metavar="COLUMN", help="For --dsu. [default: sex or gender]"),
    "sex_codes": click.option(
        "--sex-codes",
        metavar="CODE=m,CODE=f",
        callback=_pairs,
        help="For --dsu, where sex is not male, female, m or f.",
    ),
}


def _add(options: Iterable[Callable[[_Command], _Command]], command: _Command) -> _Command:
    for option in reversed(list(options)):
        command = option(command)
    return command


def _gather(name: str, group: dict[str, Any], command: _Command) -> _Command:
    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        together = {key: options.pop(key) for key in group}
        return command(*arguments, **{name: together}, **options)

    return _add(group.values(), gathered)


def reading_options(command: _Command) -> _Command:
    """Add the options of ``read_table``. ``command`` gets them as one dict, ``reading``."""
    return _gather("reading", _READING, command)


def mapping_options(command: _Command) -> _Command:
    """Add the options for SF items and the DSU. ``command`` gets them as one dict, ``mapping``."""
    return _gather("mapping", _MAPPING, command)


def shape_options(command: _Command) -> _Command:
    """Add --shape, --item and --answer. The command has its own --id and --time."""
    return _add(_SHAPE, command)


def state_options(command: _Command) -> _Command:
    """Add the options that say how states are coded."""
    return _add(_STATES, command)
