"""SF-36 and SF-12 answers to SF-6D levels (Brazier et al. 2002; Brazier and Roberts 2004).

Answers are as ticked on the form, numbered from 1 and not recoded. The rules below are written
for version 2, and version 1's answers are brought to that scale.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.coding import Coding
from qolfast._input.containers import INSTRUMENT, headers_of, is_instance
from qolfast._input.instruments import Instrument
from qolfast._input.items import find_items
from qolfast._input.reading import to_levels
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray


class _Item(NamedTuple):
    number: int  # counted through the form
    label: str  # as printed on it
    scale: str


class _Form(NamedTuple):
    name: str
    size: int
    items: tuple[_Item, ...]
    rules: dict[str, tuple[tuple[int, ...], Callable[..., int]]]  # by item number


# The number of answers in versions 1 and 2.
_SCALES = {
    "limited": (3, 3),
    "role": (2, 5),
    "pain": (6, 6),
    "five": (5, 5),
    "time": (6, 5),
}
_GOOD_BIT = 3  # version 1's extra answer, between version 2's answers 2 and 3


def _physical(vigorous: int, moderate: int, bathing: int) -> int:
    if bathing < 3:
        return 7 - bathing
    return 5 - moderate if moderate < 3 else 1 + (vigorous < 3)


def _role(physical: int, emotional: int) -> int:
    return 1 + (physical < 5) + 2 * (emotional < 5)


def _pain(amount: int, interference: int) -> int:
    return 1 if amount == interference == 1 else 1 + interference


def _least_often_is_best(*answers: int) -> int:
    return 6 - min(answers)


_SF36 = _Form(
    "SF-36",
    36,
    (
        _Item(3, "3a", "limited"),
        _Item(4, "3b", "limited"),
        _Item(12, "3j", "limited"),
        _Item(15, "4c", "role"),
        _Item(18, "5b", "role"),
        _Item(21, "7", "pain"),
        _Item(22, "8", "five"),
        _Item(24, "9b", "time"),
        _Item(27, "9e", "time"),
        _Item(28, "9f", "time"),
        _Item(32, "10", "five"),
    ),
    {
        "pf": ((3, 4, 12), _physical),
        "rl": ((15, 18), _role),
        "sf": ((32,), _least_often_is_best),
        "pain": ((21, 22), _pain),
        "mh": ((24, 28), _least_often_is_best),
        "vit": ((27,), int),
    },
)
_SF12 = _Form(
    "SF-12",
    12,
    (
        _Item(2, "2a", "limited"),
        _Item(5, "3b", "role"),
        _Item(6, "4a", "role"),
        _Item(8, "5", "five"),
        _Item(10, "6b", "time"),
        _Item(11, "6c", "time"),
        _Item(12, "7", "five"),
    ),
    {
        "pf": ((2,), lambda moderate: 4 - moderate),
        "rl": ((5, 6), _role),
        "sf": ((12,), _least_often_is_best),
        "pain": ((8,), int),
        "mh": ((11,), _least_often_is_best),
        "vit": ((10,), int),
    },
)


def sf36_to_sf6d(
    answers: Any,
    *,
    version: int,
    columns: Sequence[Any] | None = None,
    missing: Any = None,
    errors: str = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
    good_bit: str = "most",
    seed: int | None = None,
) -> pd.DataFrame:
    """The SF-6D levels of each row of SF-36 answers, to score with an ``sf6d`` set.

    answers: a table whose headers carry the item numbers, or a matrix of all 36 items.
    version: of the form, 1 (as RAND-36) or 2. Their answer scales differ.
    columns: all 36 in order, or those of items 3, 4, 12, 15, 18, 21, 22, 24, 27, 28 and 32.
    good_bit: where version 1's third of six answers on how often goes: to "most" (answer 2),
        to "some" (answer 4), or to either at "random", from ``seed``.

    A level is missing when an unanswered item could change it.
    """
    coded = partial(Coding, missing=missing, errors=errors, levels=levels, first_level=first_level)
    return _classify(_SF36, answers, version, columns, coded, good_bit, seed)


def sf12_to_sf6d(
    answers: Any,
    *,
    version: int,
    columns: Sequence[Any] | None = None,
    missing: Any = None,
    errors: str = "raise",
    levels: Mapping[Any, Any] | None = None,
    first_level: int | None = None,
    good_bit: str = "most",
    seed: int | None = None,
) -> pd.DataFrame:
    """The SF-6D levels of each row of SF-12 answers, to score with an ``sf6d12`` set.

    As ``sf36_to_sf6d``; ``columns`` is all 12, or those of items 2, 5, 6, 8, 10, 11 and 12.
    """
    coded = partial(Coding, missing=missing, errors=errors, levels=levels, first_level=first_level)
    return _classify(_SF12, answers, version, columns, coded, good_bit, seed)


def _classify(
    form: _Form,
    answers: Any,
    version: int,
    columns: Sequence[Any] | None,
    coded: Callable[[Any], Coding],
    good_bit: str,
    seed: int | None,
) -> pd.DataFrame:
    import pandas as pd

    if version not in (1, 2):
        raise UsageError(f"version must be 1 or 2, not {version!r}")
    if good_bit not in ("most", "some", "random"):
        raise UsageError(f'good_bit must be "most", "some" or "random", not {good_bit!r}')
    given = _read(form, answers, int(version), columns, coded)
    random = np.random.default_rng(seed)
    by_number = {}
    for item, column in zip(form.items, given.T, strict=True):
        if version == 1 and item.scale == "role":  # yes or no, as always or never
            column = np.array([0, 1, 5], np.int8)[column]
        elif version == 1 and item.scale == "time":
            to_most = (
                random.random(len(column)) < 0.5 if good_bit == "random" else good_bit == "most"
            )
            column = column - ((column > _GOOD_BIT) | ((column == _GOOD_BIT) & to_most))
        by_number[item.number] = column
    counts = {item.number: _SCALES[item.scale][1] for item in form.items}
    levels = {}
    for dimension, (numbers, rule) in form.rules.items():
        found = _lookup(rule, tuple(counts[n] for n in numbers))[
            tuple(by_number[n] for n in numbers)
        ]
        levels[dimension] = pd.arrays.IntegerArray(found, found == 0)
    index = answers.index if is_instance(answers, "pandas", "DataFrame") else None
    frame = pd.DataFrame(levels, index)
    if form is _SF12:  # its levels are all valid for the SF-36's sets too
        frame.attrs[INSTRUMENT] = "sf6d12"
    return frame


@cache
def _lookup(rule: Callable[..., int], counts: tuple[int, ...]) -> NDArray[np.int8]:
    """The level for each combination of answers. 0 is no answer, and a level left open."""
    table = np.zeros([count + 1 for count in counts], np.int8)
    for given in np.ndindex(table.shape):
        possible = [[a] if a else range(1, n + 1) for a, n in zip(given, counts, strict=True)]
        levels = set(itertools.starmap(rule, itertools.product(*possible)))
        table[given] = levels.pop() if len(levels) == 1 else 0
    return table


def _read(
    form: _Form, answers: Any, version: int, columns: Any, coded: Callable[[Any], Coding]
) -> NDArray[np.int8]:
    """The answers to the form's items, checked as an instrument's levels are."""
    counts = {f"item{item.number}": _SCALES[item.scale][version - 1] for item in form.items}
    if (headers := headers_of(answers)) is None:
        answers = _as_matrix(form, answers)
    return to_levels(
        answers,
        Instrument(f"the {form.name} version {version}", counts),
        coded(_choose(form, answers, headers, columns)),
    )


def _as_matrix(form: _Form, answers: Any) -> NDArray[Any]:
    matrix = answers if isinstance(answers, np.ndarray) else np.array(answers, object)
    if matrix.ndim not in (1, 2):
        raise UsageError(f"{form.name} answers are a table, or a matrix with a row for each person")
    return np.atleast_2d(matrix)


def _choose(form: _Form, answers: Any, headers: list[Any] | None, columns: Any) -> list[Any]:
    numberings = [str(item.number) for item in form.items], [item.label for item in form.items]
    if columns is None and headers is not None:
        return find_items(headers, numberings, form.name, form.size)
    if isinstance(columns, str | Mapping):
        raise UsageError("columns is a list, in the order of the items")
    chosen = list(range(answers.shape[1]) if columns is None else columns)
    if len(chosen) == form.size:
        return [chosen[item.number - 1] for item in form.items]
    if len(chosen) != len(form.items):
        raise UsageError(
            f"{len(chosen)} columns were given, but the {form.name} takes all {form.size} "
            f"or those of items {', '.join(numberings[0])}"
        )
    return chosen
