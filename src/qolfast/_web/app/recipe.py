"""The command, and the Python and R code, that repeat what the page did."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qolfast._input.doors import CommandLine, InR, in_r

_WIDTH = 72
_FUNCTIONS = {"score": ("files.score_file", "score_file"), "report": ("analysis.report", "report")}


class Call(NamedTuple):
    """A subcommand and its options, which have the same names at every door."""

    verb: str
    path: str
    options: Mapping[str, Any]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
    else:
        yield str(value)


def _words(call: Call) -> list[str] | None:
    """The command's parts, or None if an item has a comma, at which the command would split it."""
    lists = [value for value in call.options.values() if isinstance(value, Mapping | list)]
    if any("," in text for text in _texts(lists)):
        return None
    path = "./" * call.path.startswith("-") + call.path
    options = (CommandLine().option(*pair) for pair in call.options.items())
    return [f"qolfast {call.verb} {shlex.quote(path)}", *options]


def _called(function: str, arguments: Sequence[str], indent: str) -> str:
    line = f"{function}({', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return f"{function}(\n{indent}" + f",\n{indent}".join(arguments) + "\n)"


def _needs_command(call: Call) -> bool:
    """Only the command scores a file of SF-36 or SF-12 answers in one step."""
    return call.verb == "score" and "form" in call.options


def _in_python(call: Call) -> str:
    if _needs_command(call):
        words = shlex.split(" ".join(_words(call) or ()))
        return "import subprocess\n\n" + _called(
            "subprocess.run", [repr(words), "check=True"], "    "
        )
    arguments = [repr(call.path), *(f"{name}={value!r}" for name, value in call.options.items())]
    return _called(f"qf.{_FUNCTIONS[call.verb][0]}", arguments, "    ")


def _in_r(call: Call) -> str:
    if _needs_command(call):
        words = shlex.split(" ".join(_words(call) or ()))
        # Under R's library path, a Python from pyenv would load the system's libpython.
        own = ['env = "LD_LIBRARY_PATH="'] * (sys.platform == "linux")
        run = _called("system2", ['"qolfast"', f"shQuote({in_r(words[1:])})", *own], "  ")
        return f"status <- {run}\nstopifnot(status == 0)"
    arguments = [in_r(call.path), *(InR().option(*pair) for pair in call.options.items())]
    return _called(_FUNCTIONS[call.verb][1], arguments, "  ")


def recipes(calls: Sequence[Call]) -> dict[str, str]:
    """The code at each door that can say it."""
    commands = [words for call in calls if (words := _words(call))]
    found = {"Command": "\n\n".join(map(" ".join, commands))} if len(commands) == len(calls) else {}
    if found or not any(map(_needs_command, calls)):
        found["Python"] = "\n".join(["import qolfast as qf\n", *map(_in_python, calls)])
        found["R"] = "\n".join(["library(qolfast)\n", *map(_in_r, calls)])
    return found
