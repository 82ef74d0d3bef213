"""Finds a questionnaire's items among a table's headers, by item number."""

from __future__ import annotations

import re
from collections.abc import Container, Hashable, Sequence

from qolfast.exceptions import AmbiguousColumnsError, ColumnsNotFoundError

# 3, 03, 3a, 3_a or 3.a, not inside a longer number or word.
_NUMBER = re.compile(r"(?<!\d)0*(\d+)(?:[._ ]?([a-j]))?(?![a-z\d])")
_LONGEST_HEADER = 200
_LONGEST_FORM = 36


def _is_longer_form(numbers: Container[str], size: int) -> bool:
    """The first twelve items of the SF-36 are not the SF-12."""
    return size < _LONGEST_FORM and all(str(n) in numbers for n in range(1, _LONGEST_FORM + 1))


def find_item_sets(
    headers: Sequence[Hashable], numberings: Sequence[Sequence[str]], form: str, size: int
) -> list[list[Hashable]]:
    """Each set's header for each item. A numbering lists them, as ``3, 4`` or ``3a, 3b``.

    The headers must differ in the number alone (``sf36_3a_bl``, ``sf36_3b_bl``), and one
    numbering must fit one such set: item 7 is a different question in each numbering.
    """
    sets: dict[tuple[str, str], dict[str, list[Hashable]]] = {}
    for header in headers:
        # Unnamed columns are numbered from 0, which would shift every item by one.
        if not isinstance(header, str) or len(header) > _LONGEST_HEADER:
            continue
        text = header.strip().casefold()
        for match in _NUMBER.finditer(text):
            affixes = text[: match.start()], text[match.end() :]
            number = match[1] + (match[2] or "")
            sets.setdefault(affixes, {}).setdefault(number, []).append(header)
    fits = [
        [found[number] for number in numbers]
        for found in sets.values()
        for numbers in numberings
        if all(number in found for number in numbers) and not _is_longer_form(found, size)
    ]
    if not fits and any(_is_longer_form(found, size) for found in sets.values()):
        raise ColumnsNotFoundError(
            f"the columns are numbered to {_LONGEST_FORM}, and the {form} has {size} items under "
            "other numbers. Name the columns to use"
        )
    if not fits:
        wanted = " or ".join(f"({', '.join(numbers)})" for numbers in numberings)
        nearest = min(
            (
                [n for n in numbers if n not in found]
                for found in sets.values()
                for numbers in numberings
            ),
            key=len,
            default=numberings[0],
        )
        lacking = f"; the nearest set lacks {', '.join(nearest)}" if len(nearest) < 4 else ""
        raise ColumnsNotFoundError(
            f"no set of columns is numbered as {form} items {wanted}{lacking}. "
            "Name the columns to use, in that order"
        )
    for fit in fits:
        _refuse_rivals(max(fit, key=len), form)
    found_sets = [[item[0] for item in fit] for fit in fits]
    every = [header for found in found_sets for header in found]
    if len(set(every)) < len(every):  # under two numberings
        _refuse_rivals([found[0] for found in found_sets], form)
    return found_sets


def find_items(
    headers: Sequence[Hashable], numberings: Sequence[Sequence[str]], form: str, size: int
) -> list[Hashable]:
    """The one set that ``find_item_sets`` finds."""
    sets = find_item_sets(headers, numberings, form, size)
    _refuse_rivals([found[0] for found in sets], form)
    return sets[0]


def _refuse_rivals(rivals: Sequence[Hashable], form: str) -> None:
    if len(rivals) > 1:
        raise AmbiguousColumnsError(
            f"more than one set of columns could hold the {form}: those with "
            f"{' and with '.join(map(repr, rivals[:4]))}. Name the columns to use"
        )
