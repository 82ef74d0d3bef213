"""Messages in the command line's terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import click

from qolfast._input.doors import CommandLine as CommandLine
from qolfast._input.wording import name_columns


def say_columns(columns: Mapping[str, Any], visit: str | None = None) -> None:
    """Tell the user which columns the states were read from."""
    at = "" if visit is None else f"{visit}: "
    click.echo(f"{at}read {name_columns(columns)}", err=True)
