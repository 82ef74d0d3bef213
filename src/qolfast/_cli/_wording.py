"""Messages in the command line's terms."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import click

from qolfast._input.coding import listed
from qolfast._input.wording import Wording, name_columns


def _parts(value: Any) -> Iterator[str]:
    """A value as the items that are typed between commas."""
    if not isinstance(value, Mapping):
        for item in listed(value):
            yield from _parts(item) if isinstance(item, Mapping) else [str(item)]
        return
    for key, item in value.items():
        sign = ":" if isinstance(item, Mapping) else "="
        yield from (f"{key}{sign}{part}" for part in _parts(item))


class CommandLine(Wording):
    """Options are flags, and their values are as a shell takes them."""

    classify = "--form"

    def reshape(self, shape: str) -> str:
        return self.option("shape", shape)

    def option(self, name: str, value: object = None) -> str:
        flag = "--" + name.replace("_", "-")
        if value is None or value is True:
            return flag
        text = ",".join(_parts(value))
        return f"{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def say_columns(columns: Mapping[str, Any], visit: str | None = None) -> None:
    """Tell the user which columns the states were read from."""
    at = "" if visit is None else f"{visit}: "
    click.echo(f"{at}read {name_columns(columns)}", err=True)
