"""Wide tables, which have a set of columns for each visit."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from qolfast._input.columns import code_columns, find_states, finder
from qolfast._input.headers import Finder, squash
from qolfast._input.instruments import Instrument
from qolfast._input.wording import option, shown, warn
from qolfast.exceptions import (
    AmbiguousColumnsError,
    ColumnsNotFoundError,
    ColumnsWarning,
    DataError,
)

# Each visit's label, and its columns in code order or its one column of codes.
Visits = dict[str, list[Any]]

_SEPARATORS = r"[\s_.]+"
_OF_TIME = r"(month|mon|mth|mo|week|wk|day|year|yr|visit|wave|time|cycle|fu)s?|[mwdytv]"
_CODE_NAME = r"(?i)^(health)?(state|profile)|(health)?(state|profile)$"
_FIRST_VISIT = r"bl|base|baseline|pre|preop|before|[a-z]*0+[a-z]*"


def _shared_start(texts: Sequence[str]) -> int:
    letters = list(zip(*texts, strict=False))
    return next((i for i, each in enumerate(letters) if len(set(each)) > 1), len(letters))


def _affixes(headers: Sequence[Any]) -> list[str]:
    """The words that one set's headers begin or end with."""
    texts = [str(header).strip() for header in headers]
    lower = [text.lower() for text in texts]
    before, after = _shared_start(lower), _shared_start([text[::-1] for text in lower])
    parts = [texts[0][:before], texts[0][len(texts[0]) - after :] if len(texts) > 1 else ""]
    words = [word for part in parts for word in re.split(_SEPARATORS, part)]
    if len(texts) == 1:
        words = [re.sub(_CODE_NAME, "", word) for word in words]
    return [text for word in words if (text := word.strip("-:/()[]"))]


def label_visits(sets: Sequence[Sequence[Any]]) -> Visits:
    """The sets, each under the words that tell its headers from the others'."""
    affixes = [_affixes(headers) for headers in sets]
    shared = set.intersection(*({word.lower() for word in words} for words in affixes))
    shared = {word for word in shared if not re.fullmatch(_OF_TIME, word) and len(sets) > 1}
    labels = ["_".join(word for word in words if word.lower() not in shared) for words in affixes]
    has_first = any(re.fullmatch(_FIRST_VISIT, squash(label)) for label in labels)
    labels = [label or ("follow-up" if has_first else "baseline") for label in labels]
    if len(set(map(squash, labels))) < len(labels):
        labels = [str(headers[0]) for headers in sets]
    return {label: list(headers) for label, headers in zip(labels, sets, strict=True)}


def _stems(columns: Mapping[Any, Any] | list[Any], instrument: Instrument) -> list[str]:
    """The user's names for the dimensions, less each visit's prefix or suffix, in code order."""
    names = list(columns.values() if isinstance(columns, Mapping) else columns)
    return [squash(str(names[at])) for at in find_states(names, instrument, columns).states]


def find_visits(
    headers: Sequence[Any], instrument: Instrument, columns: Mapping[Any, Any] | list[Any] | None
) -> Visits:
    """Each visit's columns, in the table's order. A visit that lacks one is refused."""
    text, keys = list(map(str, headers)), instrument.dimensions
    stems = [] if columns is None else _stems(columns, instrument)
    if len(stems) == 1 < len(keys):
        sets = [[name] for name in text if stems[0] in squash(name)]
    else:
        own = dict(zip(stems, keys, strict=False))
        names = Finder(own, keys, instrument.name) if stems else finder(instrument)
        found = names.rivals(every := names.sets(text))
        sets = [names.headers_of(each, each.headers) for each in found]
        for few in every if sets else ():
            if few.affixes and 1 < len(few.columns) <= len(keys) / 2:
                warn(
                    ColumnsWarning(
                        f"columns {shown(few.headers)} are passed over: they are too few for a "
                        f"visit of {instrument.name}"
                    )
                )
        if not sets and not stems:
            sets = [[text[at]] for at in code_columns(headers, instrument)]
    if not sets:
        raise ColumnsNotFoundError(
            f"no set of columns among {shown(headers)} holds {instrument.name}. Give "
            f"{option('columns')} the names that the visits' columns share, without the visit, "
            f"in the order {', '.join(keys)}"
        )
    if twice := next((each[0] for each in sets if text.count(each[0]) > 1), None):
        raise AmbiguousColumnsError(f"two columns are named {twice!r}. Rename one")
    if len(sets) == 1 and not _affixes(sets[0]):
        raise DataError(
            f"the one set of columns ({shown(sets[0])}) names no visit, so the table is not wide, "
            "and needs no reshaping"
        )
    places = sorted([text.index(name) for name in each] for each in sets)
    return label_visits([[headers[at] for at in each] for each in places])


def _without(label: str, header: str, apart: bool = False) -> Iterator[str]:
    """``header`` less each place where it has the visit's ``label``, perhaps only set ``apart``."""
    edges = [r"\d" if end.isdigit() else "[a-z]" for end in (label[0], label[-1])]
    edges = [r"[^\W_]"] * 2 if apart else edges
    words = _SEPARATORS.join(map(re.escape, label.split("_")))
    for found in re.finditer(f"(?<!{edges[0]}){words}(?!{edges[1]})", header, re.IGNORECASE):
        before, after = header[: found.start()], header[found.end() :]
        if stem := (before.rstrip(" _.-") + after).strip(" _.-"):
            yield stem


def repeated_columns(headers: Sequence[Hashable], visits: Visits) -> dict[str, dict[str, Any]]:
    """What else was recorded at several visits: by its name less the visit, each one's column."""
    read = {name for names in visits.values() for name in names}
    others = [name for name in headers if isinstance(name, str) and name not in read]
    stems: dict[str, dict[str, Any]] = {}
    for label in sorted(visits, key=len, reverse=True):
        # Beside mo_1 and mo_2, phq1 and phq2 are two questions.
        apart = label.isdigit() and any(_without(label, str(visits[label][0]), apart=True))
        for name in others:
            for stem in _without(label, name[:200], apart):
                stems.setdefault(stem, {}).setdefault(label, name)
    marked = {label for label in visits if any(_without(label, str(visits[label][0])))}
    repeated: dict[str, dict[str, Any]] = {}
    for stem, found in sorted(stems.items(), key=lambda pair: -len(pair[1])):
        if stem in others and len(bare := visits.keys() - marked) == 1:
            found.setdefault(bare.pop(), stem)
        names = set(found.values())
        is_free = stem in names or stem not in others
        if len(names) == len(found) > 1 and is_free and read.isdisjoint(names):
            repeated[stem] = found
            read |= names
    return repeated
