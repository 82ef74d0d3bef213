"""SF-36 and SF-12 answers to SF-6D levels (Brazier et al. 2002; Brazier and Roberts 2004).

Answers are as ticked on the form, numbered from 1 and not recoded. The rules below are written
for version 2, and version 1's answers are brought to that scale.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qolfast._input.audit import Audit, valid_levels
from qolfast._input.coding import Coding
from qolfast._input.containers import INSTRUMENT, headers_of, is_instance
from qolfast._input.instruments import Instrument
from qolfast._input.items import find_items
from qolfast._input.reading import read_states
from qolfast._input.wording import option
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray


class _Item(NamedTuple):
    number: int  # counted through the form
    label: str  # as printed on it
    scale: str
    best_first: bool = False  # whether its first answer is the healthiest


class _Form(NamedTuple):
    name: str
    size: int
    system: str  # the instrument whose levels it gives
    items: tuple[_Item, ...]
    rules: dict[str, tuple[tuple[int, ...], Callable[..., int]]]  # by item number

    @property
    def numberings(self) -> tuple[list[str], list[str]]:
        """The items that are needed, as counted and as printed."""
        return [str(item.number) for item in self.items], [item.label for item in self.items]

    def choose(self, headers: Sequence[Any], columns: Any) -> list[Any]:
        """The columns of the items that are needed."""
        if columns is None:
            return find_items(headers, self.numberings, self.name, self.size)
        if isinstance(columns, Mapping):
            raise UsageError("columns is a list, in the order of the items")
        if len(columns) == self.size:
            return [columns[item.number - 1] for item in self.items]
        if len(columns) != len(self.items):
            raise UsageError(
                f"{len(columns)} columns were given, but the {self.name} takes all {self.size} "
                f"or those of items {', '.join(self.numberings[0])}"
            )
        return list(columns)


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
    "sf6d",
    (
        _Item(3, "3a", "limited"),
        _Item(4, "3b", "limited"),
        _Item(12, "3j", "limited"),
        _Item(15, "4c", "role"),
        _Item(18, "5b", "role"),
        _Item(21, "7", "pain", best_first=True),
        _Item(22, "8", "five", best_first=True),
        _Item(24, "9b", "time"),
        _Item(27, "9e", "time", best_first=True),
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
    "sf6d12",
    (
        _Item(2, "2a", "limited"),
        _Item(5, "3b", "role"),
        _Item(6, "4a", "role"),
        _Item(8, "5", "five", best_first=True),
        _Item(10, "6b", "time", best_first=True),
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
# By its name on the command line: a form, and its version.
FORMS = {"sf36v1": (_SF36, 1), "sf36v2": (_SF36, 2), "sf12v1": (_SF12, 1), "sf12v2": (_SF12, 2)}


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
    scaled: bool = False,
) -> pd.DataFrame:
    """The SF-6D levels of each row of SF-36 answers, to score with an ``sf6d`` set.

    Parameters
    ----------
    answers
        A table whose headers carry the item numbers, or a matrix of all 36 items.
    version
        Of the form: 1 (as RAND-36) or 2. Their answer scales differ.
    columns
        All 36 in order, or those of items 3, 4, 12, 15, 18, 21, 22, 24, 27, 28 and 32.
    missing, errors, levels, first_level
        As in `qolfast.score`.
    good_bit, seed
        Where version 1's third of six answers on how often goes: to "most" (answer 2), to "some"
        (answer 4), or to either at "random", from ``seed``.
    scaled
        The answers are stored as 0 to 100 in even steps, with 100 the healthiest, as RAND's
        scoring recodes them.

    Returns
    -------
    pandas.DataFrame
        A column for each dimension. A level is missing when an unanswered item could change it.

    Examples
    --------
    >>> items = "q3a q3b q3j q4c q5b q7 q8 q9b q9e q9f q10".split()
    >>> answers = pd.DataFrame([[1, 2, 3, 3, 5, 4, 3, 4, 3, 3, 4]], columns=items)
    >>> qf.mapping.sf36_to_sf6d(answers, version=2)
       pf  rl  sf  pain  mh  vit
    0   3   2   2     4   3    3
    """
    classifier = Classifier(_SF36, version, scaled, good_bit, seed)
    return classifier.frame(answers, _coding(columns, missing, errors, levels, first_level))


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
    scaled: bool = False,
) -> pd.DataFrame:
    """The SF-6D levels of each row of SF-12 answers, to score with an ``sf6d12`` set.

    Parameters
    ----------
    answers, version, missing, errors, levels, first_level, good_bit, seed, scaled
        As in `sf36_to_sf6d`.
    columns
        All 12 in order, or those of items 2, 5, 6, 8, 10, 11 and 12.

    Returns
    -------
    pandas.DataFrame
        A column for each dimension.

    Examples
    --------
    >>> qf.mapping.sf12_to_sf6d([[3, 2, 2, 3, 3, 4, 4, 3, 3, 3, 4, 3]], version=2)
       pf  rl  sf  pain  mh  vit
    0   2   4   3     3   2    3
    """
    classifier = Classifier(_SF12, version, scaled, good_bit, seed)
    return classifier.frame(answers, _coding(columns, missing, errors, levels, first_level))


def _coding(columns: Any, *others: Any) -> Coding:
    if isinstance(columns, str):
        raise UsageError("columns is a list, in the order of the items")
    return Coding(columns, *others)


class Classifier:
    """Classifies the answers to one version of a form, as one table or in batches.

    ``items`` has the items that are needed as its dimensions, so that the reader checks them.
    """

    def __init__(
        self, form: _Form, version: int, scaled: bool, good_bit: str, seed: int | None
    ) -> None:
        if version not in (1, 2):
            raise UsageError(f"version must be 1 or 2, not {version!r}")
        if good_bit not in ("most", "some", "random"):
            raise UsageError(f'good_bit must be "most", "some" or "random", not {good_bit!r}')
        self._form, self._version, self._scaled = form, int(version), scaled
        self._good_bit, self._random = good_bit, np.random.default_rng(seed)
        counts = {
            f"item{item.number}": _SCALES[item.scale][self._version - 1] for item in form.items
        }
        self.items = Instrument(f"the {form.name} version {self._version}", counts)

    def _unscaled(self, coding: Coding) -> Coding:
        """The coding under which 0 to 100 give the answers as ticked."""
        levels = {
            name: {
                100 * (count - answer if item.best_first else answer - 1) // (count - 1): answer
                for answer in range(1, count + 1)
            }
            for item, name, count in zip(
                self._form.items, self.items.dimensions, self.items.levels, strict=True
            )
        }
        return coding.with_levels(levels, option("scaled"))

    def levels(self, answers: Any, coding: Coding, audit: Audit | None = None) -> NDArray[np.int8]:
        """(rows, dimensions), with 0 for a level that is left open."""
        form, columns = self._form, coding.columns
        if (headers := headers_of(answers)) is None:
            answers = _as_matrix(form, answers)
            columns = columns or list(range(answers.shape[1]))
        coding = coding.with_columns(form.choose(headers or (), columns))
        coding = self._unscaled(coding) if self._scaled else coding
        given = valid_levels(read_states(answers, self.items, coding), audit)
        by_number = {}
        for item, column in zip(form.items, given.T, strict=True):
            if self._version == 1 and item.scale == "role":  # yes or no, as always or never
                column = np.array([0, 1, 5], np.int8)[column]
            elif self._version == 1 and item.scale == "time":
                to_most: Any = self._good_bit == "most"
                if self._good_bit == "random":
                    to_most = self._random.random(len(column)) < 0.5
                column = column - ((column > _GOOD_BIT) | ((column == _GOOD_BIT) & to_most))
            by_number[item.number] = column
        counts = {item.number: _SCALES[item.scale][1] for item in form.items}
        found = [
            _lookup(rule, tuple(counts[n] for n in numbers))[tuple(by_number[n] for n in numbers)]
            for numbers, rule in form.rules.values()
        ]
        return np.array(found).T

    def frame(self, answers: Any, coding: Coding) -> pd.DataFrame:
        """The levels as a table."""
        import pandas as pd

        found = zip(self._form.rules, self.levels(answers, coding).T, strict=True)
        frame = pd.DataFrame(
            {name: pd.arrays.IntegerArray(levels, levels == 0) for name, levels in found},
            answers.index if is_instance(answers, "pandas", "DataFrame") else None,
        )
        if self._form is _SF12:  # its levels are all valid for the SF-36's sets too
            frame.attrs[INSTRUMENT] = self._form.system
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


def _as_matrix(form: _Form, answers: Any) -> NDArray[Any]:
    matrix = answers if isinstance(answers, np.ndarray) else np.array(answers, object)
    if matrix.ndim not in (1, 2):
        raise UsageError(f"{form.name} answers are a table, or a matrix with a row for each person")
    return np.atleast_2d(matrix)
