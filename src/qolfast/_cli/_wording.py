"""Messages in the command line's terms."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any

import click

from qolfast._input.coding import listed
from qolfast._input.wording import Wording, name_columns


class CommandLine(Wording):
    """Options are flags, and their values are as a shell takes them."""

    def option(self, name: str, value: object = None) -> str:
        flag = "--" + name.replace("_", "-")
        if value is None:
            return flag
        pairs = isinstance(value, Mapping) and [f"{key}={item}" for key, item in value.items()]
        text = ",".join(pairs or map(str, listed(value)))
        return f"{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def say_columns(columns: Mapping[str, Any]) -> None:
    """Tell the user which columns the states were read from."""
    click.echo(f"read {name_columns(columns)}", err=True)
