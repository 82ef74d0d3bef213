"""Options as they are typed on the command line and in R."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from qolfast._input.coding import listed
from qolfast._input.wording import Wording

_RESERVED_IN_R = (
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|NA_[a-z]+_"
)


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


def _is_name(key: object) -> bool:
    """Whether R takes this as an argument's name without quotes."""
    return bool(re.fullmatch(rf"(?!(?:{_RESERVED_IN_R})$)[A-Za-z][A-Za-z0-9_]*", str(key)))


def in_r(value: object) -> str:
    """R code for a value."""
    if isinstance(value, Mapping):
        nested = any(isinstance(item, list | Mapping) for item in value.values())
        names = [key if _is_name(key) else in_r(str(key)) for key in value]
        items = [f"{name} = {in_r(item)}" for name, item in zip(names, value.values(), strict=True)]
        return f"{'list' if nested else 'c'}({', '.join(items)})"
    if isinstance(value, list | tuple):
        return f"c({', '.join(map(in_r, value))})"
    if isinstance(value, bool):
        return str(value).upper()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


class InR(Wording):
    """Arguments and rows as R has them."""

    first_row = 1
    list_value_sets = "value_sets()"
    mean_of_draws = "cohort_mean()"
    classify = "sf36_to_sf6d() or sf12_to_sf6d()"

    def reshape(self, shape: str) -> str:
        return f"by_visit() with {self.option('shape', shape)}"

    def option(self, name: str, value: object = None) -> str:
        return (
            f"`{name}`" if value is None else f"{name} = {in_r('na' if value == 'nan' else value)}"
        )
