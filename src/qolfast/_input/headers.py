"""Finds the columns of an instrument's dimensions among a table's headers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from qolfast._input.wording import option, shown
from qolfast.exceptions import AmbiguousColumnsError, ColumnsNotFoundError

# What surrounds a dimension's name: ("eq5d", "bl") for eq5d_mo_bl. One set of columns shares it.
_Affixes = tuple[str, ...]

_LONGEST_HEADER = 200
_LONGEST_NAME_IN_WORDS = 6
_WORD = r"(?i:eq.?5.?d(?:.?y)?(?:.?[35]l)?|sf.?6.?d|hui.?[23]|15d)|[^\W\d_]+|\d+"


def squash(name: str) -> str:
    """``name`` without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def _parse(header: str, lookup: Mapping[str, str]) -> tuple[str, _Affixes] | None:
    """The dimension that the longest run of words in ``header`` names, and the other words."""
    if len(header) > _LONGEST_HEADER:
        return None
    if squash(header) in lookup:
        return lookup[squash(header)], ()
    words = [squash(word) for word in re.findall(_WORD, re.sub("(?<=[a-z])(?=[A-Z])", " ", header))]
    runs = [
        (len(name), -start, stop, name)
        for start in range(len(words))
        for stop in range(start + 1, min(start + _LONGEST_NAME_IN_WORDS, len(words)) + 1)
        if (name := "".join(words[start:stop])) in lookup
    ]
    if not runs:
        return None
    _, start, stop, name = max(runs)
    return lookup[name], (*words[:-start], *words[stop:])


def _merge_numbered(
    sets: dict[_Affixes, dict[str, list[str]]],
) -> dict[_Affixes, dict[str, list[str]]]:
    """Joins q1_mobility, q2_selfcare...: one dimension each, and affixes alike but for numbers."""
    merged: dict[_Affixes, dict[str, list[str]]] = {}
    for affixes, columns in sets.items():
        key = tuple("#" if w.isdigit() else w for w in affixes) if len(columns) == 1 else affixes
        for dimension, headers in columns.items():
            merged.setdefault(key, {}).setdefault(dimension, []).extend(headers)
    return merged


def _ranked_sets(headers: Sequence[str], lookup: Mapping[str, str]) -> list[dict[str, list[str]]]:
    """The headers by dimension, for each set of columns; the fullest set first."""
    sets: dict[_Affixes, dict[str, list[str]]] = {}
    for header in headers:
        if parsed := _parse(header, lookup):
            sets.setdefault(parsed[1], {}).setdefault(parsed[0], []).append(header)
    return sorted(_merge_numbered(sets).values(), key=len, reverse=True)


def named_dimensions(headers: Sequence[str], lookup: Mapping[str, str]) -> int:
    """How many dimensions the fullest set of columns has."""
    return max(map(len, _ranked_sets(headers, lookup)), default=0)


def match_headers(
    headers: Sequence[str], lookup: Mapping[str, str], dimensions: Sequence[str], name: str
) -> list[str]:
    """The header of each of ``dimensions``; ``lookup`` maps squashed aliases to dimensions."""
    ranked, advice = (
        _ranked_sets(headers, lookup),
        f"Name the columns to use with {option('columns')}",
    )
    # A set with one misspelt header is still a rival: choosing the other would be a guess.
    rivals = [found for found in ranked if 2 * len(found) > len(dimensions)]
    if len(rivals) > 1:
        sets = " or ".join(f"({shown([h[0] for h in found.values()])})" for found in rivals[:4])
        raise AmbiguousColumnsError(
            f"more than one set of columns could hold {name}: {sets}. {advice}"
        )
    best = ranked[0] if ranked else {}
    if absent := [dimension for dimension in dimensions if dimension not in best]:
        raise ColumnsNotFoundError(
            f"no column for {name}'s {', '.join(absent)} among {shown(headers) or 'no columns'}. "
            f"{advice}, in the order {', '.join(dimensions)}"
        )
    for dimension, found in best.items():
        if len(found) > 1:
            raise AmbiguousColumnsError(
                f"columns {shown(found)} could each hold {dimension}. {advice}"
            )
    return [best[dimension][0] for dimension in dimensions]
