"""Which columns are meant: one that the user named, or those that hold the states."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from qolfast._input.cells import label_key
from qolfast._input.containers import as_series, column_at, is_instance, require_headers
from qolfast._input.guesses import what_to_try
from qolfast._input.headers import Finder, named_dimensions, squash
from qolfast._input.instruments import Instrument
from qolfast._input.names import VAS
from qolfast._input.wording import option, shown, wording
from qolfast.exceptions import (
    AmbiguousColumnsError,
    ColumnsNotFoundError,
    DataError,
    UnknownColumnError,
    UsageError,
)

if TYPE_CHECKING:
    import pandas as pd

_FOLDS: tuple[Callable[[str], str], ...] = (label_key, lambda x: label_key(x).casefold(), squash)
_USUAL_CODE_NAMES = ("state", "healthstate", "statecode", "profile", "healthprofile")
_FAMILY = r"eq5d(?:y?[35]l|y)?|sf6d|hui3?|15d"
_CODE_NAME = r"(?:health)?(?:state|profile)s?(?:code)?|(?:five|5)digit(?:code)?"
_CODE_WORD = r"(?<![a-z])(?:health)?(?:state|profile)(?![a-z])"
_ID_NAME = (
    r"(?i:(?<![a-z])(?:[a-z]{0,2}id|no|nr|code|number)$|patient|subj|respondent|participant|person"
    r"|record|(?<![a-z])(?:arm|group|site|cent(?:re|er)|cluster)(?![a-z]))|I[Dd]$"
)


class Found(NamedTuple):
    """Positions among a table's headers."""

    states: tuple[int, ...]  # one for each dimension in code order, or the one of state codes
    codes_beside: int | None = None  # a column of codes that should say what the dimensions do
    rivals: tuple[int, ...] = ()  # other columns of codes, which were passed over
    doubles: tuple[tuple[int, int], ...] = ()  # (dimension, another column that could be it)

    @property
    def looked_at(self) -> list[int]:
        """Those that decide the result or a warning."""
        beside = () if self.codes_beside is None else (self.codes_beside,)
        return [*self.states, *beside, *self.rivals, *(at for _, at in self.doubles)]


def matches(headers: Sequence[Any], wanted: Any) -> list[int]:
    """The columns with this name; if none, those that differ in spaces, case or punctuation."""
    if found := [i for i, header in enumerate(headers) if header == wanted]:
        return found
    names = [(i, header) for i, header in enumerate(headers) if isinstance(header, str)]
    for fold in _FOLDS if isinstance(wanted, str) else ():
        if (key := fold(wanted)) and (found := [i for i, name in names if fold(name) == key]):
            return found
    return []


def find_named(headers: Sequence[Any], wanted: Any) -> int:
    """The position of the one column that the user means by ``wanted``."""
    found = matches(headers, wanted)
    if len(found) > 1:
        places = " and ".join(str(i + 1) for i in found[:5])
        raise AmbiguousColumnsError(
            f"{len(found)} columns are named {wanted!r} (columns {places}). Rename all but one"
        )
    if not found:
        from difflib import get_close_matches

        near = get_close_matches(str(wanted), [str(name)[:100] for name in headers[:1000]], 1)
        hint = f"; did you mean {near[0]!r}? The" if near else "; the"
        raise ColumnsNotFoundError(
            f"there is no column {wanted!r}{hint} columns are {shown(headers) or 'none'}"
        )
    return found[0]


def column_of(table: Any, name: Hashable) -> pd.Series[Any]:
    """The column that the user named as an id, a time or the like, from a table of any kind."""
    headers = require_headers(table)
    try:
        at = find_named(headers, name)
    except ColumnsNotFoundError as error:
        raise UnknownColumnError(str(error)) from None
    own = is_instance(table, "pandas", "DataFrame")
    return as_series(table.iloc[:, at] if own else column_at(table, headers, at), headers[at])


def names_an_id(header: str) -> bool:
    """Whether a column of this name labels its rows, and does not measure them."""
    return bool(re.search(_ID_NAME, header[:200].strip()))


def vas_columns(headers: Sequence[Any]) -> list[Any]:
    """The headers that name a visual analogue scale."""
    for name in VAS:
        if found := [each for each in headers if re.fullmatch(name, squash(str(each)[:200]))]:
            return found
    return []


def finder(instrument: Instrument) -> Finder:
    """What finds this instrument's sets of columns."""
    return Finder(instrument._lookup, instrument.dimensions, instrument.name)


def code_columns(headers: Sequence[Any], instrument: Instrument) -> list[int]:
    """The columns whose names say that they may hold this instrument's state codes."""
    own = squash(instrument.name)

    def holds_codes(name: str) -> bool:
        plain = squash(name)
        family = re.search(_FAMILY, plain)
        if family and not own.startswith(family[0]):
            return False
        rest = re.sub(_FAMILY, "", plain.replace(own, ""))
        bare = rest == "code" or (not rest and bool(plain))
        return bare or bool(re.fullmatch(_CODE_NAME, rest) or re.search(_CODE_WORD, name.lower()))

    names = [str(header) for header in headers]
    found = [i for i, name in enumerate(names) if len(name) < 60 and holds_codes(name)]
    # "code" is as often a respondent's, so it counts only where nothing else does.
    return [i for i in found if squash(names[i]) != "code"] or found


def names_dimensions(headers: Sequence[Any], instrument: Instrument) -> bool:
    """Whether every dimension is named, if perhaps more than once."""
    try:
        instrument.find_columns(headers)
    except ColumnsNotFoundError:
        return False
    except AmbiguousColumnsError:
        pass
    return True


def find_states(
    headers: Sequence[Any], instrument: Instrument, columns: Mapping[Any, Any] | list[Any] | None
) -> Found:
    """The columns that hold the states: those given, or else those that their names show."""
    if columns is None:
        return _by_their_names(tuple(headers), instrument)
    count = len(instrument.dimensions)
    named = list(columns)
    if isinstance(columns, Mapping):
        one_of_codes = len(named) == 1 < count and code_columns(named, instrument)
        named = [
            columns[key] for key in (named if one_of_codes else instrument.find_columns(named))
        ]
    if len(named) not in (1, count):
        raise UsageError(
            f"{len(named)} columns are named, but {instrument.name} takes one of state codes "
            f"or {count} in the order {', '.join(instrument.dimensions)}"
        )
    found = [find_named(headers, name) for name in named]
    for at in found:
        if found.count(at) > 1:
            raise UsageError(f"column {headers[at]!r} is named for more than one dimension")
    if not isinstance(columns, Mapping):
        _check_order([headers[at] for at in found], instrument)
    return Found(tuple(found))


def find_by_questions(
    questions: Sequence[str | None],
    instrument: Instrument,
    columns: Mapping[Any, Any] | list[Any] | None,
) -> Found | None:
    """The dimensions' columns by their variable labels, for when their names say nothing."""
    if not any(questions):
        return None
    with suppress(DataError):
        found = find_states([text or "" for text in questions], instrument, columns).states
        if len(found) == len(instrument.dimensions):
            return Found(found)
    run = finder(instrument).by_questions(questions) if columns is None else None
    return None if run is None else Found(tuple(run))


def _check_order(names: list[Any], instrument: Instrument) -> None:
    """Refuse columns whose own names put them in another order than the one they are listed in."""
    try:
        ordered = instrument.find_columns(names)
    except (ColumnsNotFoundError, AmbiguousColumnsError):
        return
    if ordered != names:
        raise UsageError(
            f"the columns are listed as {', '.join(map(str, names))}, but {instrument.name} "
            f"takes them in the order {', '.join(map(str, ordered))}"
        )


@lru_cache(maxsize=32)  # a table is often scored a group or a batch at a time
def _by_their_names(headers: tuple[Any, ...], instrument: Instrument) -> Found:
    count, codes = len(instrument.dimensions), code_columns(headers, instrument)
    names = (*_USUAL_CODE_NAMES, squash(instrument.name))
    usual = [at for at in codes if squash(str(headers[at])) in names]
    likeliest = usual[0] if len(usual) == 1 else codes[0] if len(codes) == 1 else None
    text = list(map(str, headers))
    # With most dimensions present, one is misspelt, and "state" may be anything.
    few = 2 * named_dimensions(text, instrument._lookup) <= count
    try:
        found = tuple(map(headers.index, instrument.find_columns(headers)))
    except ColumnsNotFoundError as error:
        reason = f"{error}, or one column of state codes"
    except AmbiguousColumnsError:
        if not few or likeliest is None:
            raise
        rivals = finder(instrument).sets(text)[0].headers
        return Found((likeliest,), None, tuple(map(text.index, rivals)))
    else:
        if few and likeliest is not None:  # the user's own codes, beside a survey tool's names
            return Found((likeliest,), None, found)
        doubles = finder(instrument).doubles(text, [text[at] for at in found])
        beside = None if likeliest in found else likeliest
        return Found(found, beside, (), tuple((j, text.index(name)) for j, name in doubles))
    if headers == tuple(range(count)):  # a matrix with no names
        return Found(tuple(range(count)))
    if few:
        if likeliest is not None:
            return Found((likeliest,), None, tuple(at for at in codes if at != likeliest))
        if codes:
            raise AmbiguousColumnsError(
                f"columns {shown([headers[at] for at in codes])} could each hold the state codes. "
                f"Name one with {option('columns')}. If they are visits, use "
                + wording().reshape("wide")
            )
        if len(headers) == 1 and instrument.dimension(headers[0]) is None:
            return Found((0,))
    best = next(iter(finder(instrument).sets(text)), None)
    unlabelled = [name for name in headers if isinstance(name, str) and not names_an_id(name)]
    if all(isinstance(name, str) for name in headers) and (
        hint := what_to_try(text, best, unlabelled, instrument)
    ):
        reason = f"{reason}. {hint}"
    raise ColumnsNotFoundError(reason)


def describe_columns(names: Sequence[Any], instrument: Instrument) -> dict[str, Any]:
    """Each dimension's header, or the header of the codes under "state"."""
    keys = instrument.dimensions if len(names) == len(instrument.dimensions) else ("state",)
    return dict(zip(keys, names, strict=True))
