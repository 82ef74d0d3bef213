"""The ``qolfast`` command. Each subcommand is the ``command`` of the module of its name."""

from __future__ import annotations

import warnings
from importlib import import_module
from typing import Any

import click

from qolfast._cli._wording import CommandLine
from qolfast._input.wording import worded
from qolfast._system.signals import tidy_on_signals
from qolfast._system.stdout import checked_stdout
from qolfast._system.version import __version__
from qolfast.exceptions import DataError, MissingExtraError, UsageError

_COMMANDS = (
    "score",
    "app",
    "list",
    "show",
    "enumerate",
    "report",
    "shortfall",
    "dsu",
    "fit",
    "survey",
)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"warning: {message}", err=True)


class _BadUsage(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Imports a subcommand when it is called, and turns users' mistakes into messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]  # not list(): importing the command of that name rebinds it

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with (
                warnings.catch_warnings(),
                worded(CommandLine()),
                tidy_on_signals(),
                checked_stdout(),
            ):
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader, such as `head`, has left
        except (UsageError, MissingExtraError) as error:
            raise _BadUsage(str(error)) from error
        except (DataError, OSError, MemoryError) as error:
            raise click.ClickException(str(error) or "out of memory") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qolfast")
def main() -> None:
    """Turn health questionnaires into utilities, and build the value sets that do it."""
