"""Finds the columns of an instrument's dimensions among a table's headers."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from qolfast._input import names
from qolfast._input.wording import option, shown, wording
from qolfast.exceptions import AmbiguousColumnsError, ColumnsNotFoundError

# What surrounds a dimension's name: ("eq5d", "bl") for eq5d_mo_bl. One set of columns shares it.
_Affixes = tuple[str, ...]

_LONGEST_HEADER = 200
_LONGEST_NAME_IN_WORDS = 6
_WORD = (
    r"(?i:eq.?5.?d(?:.?y)?(?:.?[35]l)?|sf.?6.?d|hui.?[23]|15d|aqol.?[468]d(?![a-pr-z]))"
    r"|[^\W\d_]+|\d+"
)


def squash(name: str) -> str:
    """``name`` without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


class ColumnSet(NamedTuple):
    """Headers that differ only in the dimension that they name."""

    affixes: _Affixes
    columns: dict[str, list[str]]  # by dimension

    @property
    def headers(self) -> list[str]:
        """All of them."""
        return [header for found in self.columns.values() for header in found]


def _words(header: str) -> list[str]:
    return [squash(word) for word in re.findall(_WORD, re.sub("(?<=[a-z])(?=[A-Z])", " ", header))]


def _runs(words: list[str], lookup: Mapping[str, str]) -> list[tuple[str, int, int]]:
    """(name, start, stop) of each run of words that names a dimension."""
    return [
        (name, start, stop)
        for start in range(len(words))
        for stop in range(start + 1, min(start + _LONGEST_NAME_IN_WORDS, len(words)) + 1)
        if (name := "".join(words[start:stop])) in lookup
    ]


def _parse(header: str, lookup: Mapping[str, str]) -> list[tuple[str, _Affixes]]:
    """The dimension that each longest run of words in ``header`` names, and the other words."""
    if len(header) > _LONGEST_HEADER:
        return []
    plain, words = squash(header), _words(header)
    runs = _runs(words, lookup)
    # mo_b is mobility at visit b, and not "mob".
    runs = [run for run in runs if len(run[0]) > 3 or run[2] - run[1] == 1] or runs
    if plain in lookup and (len(plain) > 3 or not runs):
        return [(lookup[plain], ())]
    longest = max((len(name) for name, _, _ in runs), default=0)
    return [
        (lookup[name], (*words[:start], *words[stop:]))
        for name, start, stop in runs
        if len(name) == longest
    ]


def _ranked_sets(headers: Sequence[str], lookup: Mapping[str, str]) -> list[ColumnSet]:
    """Each set of columns, the fullest first."""
    # Of a biobank's thousands of headers, few have a name in them at all.
    has_name = re.compile("|".join(map(re.escape, lookup))).search
    likely = [header for header in headers if has_name(squash(header[:_LONGEST_HEADER]))]
    parsed = [(header, found) for header in likely if (found := _parse(header, lookup))]
    shared = Counter(affixes for _, found in parsed for _, affixes in set(found))
    sets: dict[_Affixes, dict[str, list[str]]] = {}
    for header, found in parsed:  # in 6mo_sc, the others of its set show that mo is a month
        dimension, affixes = max(found, key=lambda pair: shared[pair[1]])
        sets.setdefault(affixes, {}).setdefault(dimension, []).append(header)
    # Join q1_mobility, q2_selfcare...: one dimension each, and affixes alike but for numbers.
    merged: dict[_Affixes, dict[str, list[str]]] = {}
    for affixes, columns in sets.items():
        key = tuple("#" if w.isdigit() else w for w in affixes) if len(columns) == 1 else affixes
        for dimension, same in columns.items():
            merged.setdefault(key, {}).setdefault(dimension, []).extend(same)
    return sorted(map(ColumnSet._make, merged.items()), key=lambda found: -len(found.columns))


def named_dimensions(headers: Sequence[str], lookup: Mapping[str, str]) -> int:
    """How many dimensions the fullest set of columns has, by the instrument's own names."""
    return max((len(found.columns) for found in _ranked_sets(headers, lookup)), default=0)


def stated_levels(header: object) -> int | None:
    """The number of levels of the form of the EQ-5D that a header names, if it names one."""
    text = str(header)[:_LONGEST_HEADER].casefold()
    found = [count for count, sign in names.FORMS.items() if re.search(sign, text)]
    return found[0] if len(found) == 1 else None


class Finder:
    """One instrument's names. ``lookup`` maps its squashed aliases to its ``dimensions``."""

    def __init__(self, lookup: Mapping[str, str], dimensions: Sequence[str], name: str) -> None:
        self._dimensions, self._name = dimensions, name
        synonyms = names.SYNONYMS.get(name, {})
        self._lookup = {word: key for key in dimensions for word in synonyms.get(key, "").split()}
        self._lesser = {*self._lookup, *(word for word in lookup if len(word) <= 2)}
        self._lookup |= lookup

    def _without_lesser(self, headers: Sequence[str]) -> Sequence[str]:
        """Beside every dimension's own name, a stray "mo" is not "mood", nor "anxdepr" "ad"."""
        own, plain = set(map(squash, self._dimensions)), list(map(squash, headers))
        lesser = self._lesser.intersection(plain) - own
        if not own.issubset(plain) or 2 * len(lesser) > len(own):
            return headers
        return [header for header, name in zip(headers, plain, strict=True) if name not in lesser]

    def _is_whole(self, found: ColumnSet) -> bool:
        return len(found.columns) == len(self._dimensions)

    def _is_most(self, found: ColumnSet) -> bool:
        return 2 * len(found.columns) > len(self._dimensions)

    def _by_scheme(
        self, headers: Sequence[str], scheme: Sequence[str], text: str
    ) -> list[ColumnSet]:
        """The sets that ``scheme`` names, if one is whole. ``text`` is all the headers squashed."""
        if len(scheme) != len(self._dimensions):
            return []
        lookup: dict[str, str] = {}
        for key, words in zip(self._dimensions, scheme, strict=True):
            # With its accents stored apart, or left out, a name squashes to bare letters.
            spelt = [*words.split(), *map(squash, unicodedata.normalize("NFD", words).split())]
            if not any(word in text for word in spelt):
                return []
            lookup |= dict.fromkeys(spelt, key)
        sets = _ranked_sets(headers, lookup)
        return list(filter(self._is_most, sets)) if any(map(self._is_whole, sets)) else []

    def _public_sets(self, headers: Sequence[str]) -> Iterator[ColumnSet]:
        schemes = names.SCHEMES.get(self._name, {}).values()
        text = _all_squashed(headers) if schemes else ""
        for scheme in schemes:
            yield from self._by_scheme(headers, scheme, text)

    def _numbered_sets(self, headers: Sequence[str]) -> list[ColumnSet]:
        """Those such as eq5d1 to eq5d5, unless the numbers could be anything but the items'."""
        count, stems = len(self._dimensions), names.NUMBERED.get(self._name, "").split()
        scheme = [" ".join(f"{stem}{n}" for stem in stems) for n in range(1, count + 1)]
        sets = self._by_scheme(headers, scheme, _all_squashed(headers)) if stems else []
        beyond = {f"{stem}{n}": "" for stem in stems for n in (0, count + 2)}  # the VAS is between
        # With as many sets as items, the numbers may be the visits and the sets the items.
        return [] if not 0 < len(sets) < count or _ranked_sets(headers, beyond) else sets

    def sets(self, headers: Sequence[str]) -> list[ColumnSet]:
        """Each set of columns, the fullest first. The instrument's own names go before others."""
        sets = _ranked_sets(self._without_lesser(headers), self._lookup)
        if not any(map(self._is_whole, sets)):
            public = list(self._public_sets(headers))
            if not public and not any(map(self._is_most, sets)):
                public = self._numbered_sets(headers)
            taken = {header for found in public for header in found.headers}
            sets = [*public, *(found for found in sets if taken.isdisjoint(found.headers))]
        return sets

    def rivals(self, sets: Sequence[ColumnSet]) -> list[ColumnSet]:
        """Those that could be meant. One with a misspelt header is among them."""
        most = list(filter(self._is_most, sets))
        own = stated_levels(self._name)
        if own and any(stated_levels(found.headers[0]) == own for found in most):
            return [found for found in most if stated_levels(found.headers[0]) in (own, None)]
        return most

    def headers_of(self, found: ColumnSet | None, headers: Sequence[str]) -> list[str]:
        """The set's header for each dimension, in code order."""
        advice, columns = _advice(), found.columns if found else {}
        if absent := [key for key in self._dimensions if key not in columns]:
            raise ColumnsNotFoundError(
                f"no column for {self._name}'s {', '.join(absent)} among "
                f"{shown(headers) or 'no columns'}. {advice}, in the order "
                f"{', '.join(self._dimensions)}"
            )
        for key, same in columns.items():
            if len(same) > 1:
                raise AmbiguousColumnsError(
                    f"columns {shown(same)} could each hold {key}. {advice}"
                )
        return [columns[key][0] for key in self._dimensions]

    def match(self, headers: Sequence[str]) -> list[str]:
        """The header of each dimension. Never guesses between two sets."""
        sets = self.sets(headers)
        if len(rivals := self.rivals(sets)) > 1:
            listed = " or ".join(
                f"({shown([same[0] for same in found.columns.values()])})" for found in rivals[:4]
            )
            raise AmbiguousColumnsError(
                f"more than one set of columns could hold {self._name}: {listed}. {_advice()}. "
                f"If the sets are visits, use {wording().reshape('wide')}"
            )
        best = next(iter(rivals or sets), None)
        chosen = self.headers_of(best, headers)
        for j, header, marked in self._strays(sets, chosen):
            # "Pain" may be any question on pain, and then "EQ_Pain" is the questionnaire's.
            if marked and squash(chosen[j]) != self._dimensions[j]:
                raise AmbiguousColumnsError(
                    f"columns {shown([chosen[j], header])} could each hold "
                    f"{self._dimensions[j]}. {_advice()}"
                )
        return chosen

    def _strays(
        self, sets: Sequence[ColumnSet], chosen: Sequence[str]
    ) -> Iterator[tuple[int, str, bool]]:
        """(dimension, header, whether it adds just the questionnaire's name) for lone columns that
        could be meant. Where the chosen ones share a prefix or suffix, there is no such doubt.
        """
        if not all(squash(header) in self._lookup for header in chosen):
            return
        for found in (found for found in sets if not self._is_most(found)):
            families = {
                family
                for family, mark in names.MARKS.items()
                if any(re.fullmatch(mark, word) for word in found.affixes)
            }
            marked = any(map(self._name.startswith, families))
            # eq5d_pain_any and eq5d_pain_text are made from the answer; eq5d_q4_pain is one.
            alone = sum(len(word) > 1 and not word.isdigit() for word in found.affixes) == 1
            for key, same in found.columns.items() if marked or not families else ():
                j = self._dimensions.index(key)
                name = squash(chosen[j])
                for header in (header for header in same if header not in chosen):
                    in_words = len(name) > 2 and _named_in_words(header, self._lookup)
                    if marked or in_words or squash(header).rstrip("0123456789") == name:
                        yield j, header, marked and alone

    def doubles(self, headers: Sequence[str], chosen: Sequence[str]) -> list[tuple[int, str]]:
        """(dimension, header) for each other column whose name could be a dimension's."""
        found = [pair[:2] for pair in self._strays(_ranked_sets(headers, self._lookup), chosen)]
        for other in self._public_sets(headers):
            if stated_levels(other.headers[0]) in (stated_levels(self._name), None):
                found += [(self._dimensions.index(k), same[0]) for k, same in other.columns.items()]
        return [(j, header) for j, header in dict.fromkeys(found) if header not in chosen]

    def by_questions(self, questions: Sequence[str | None]) -> list[int] | None:
        """The positions of the one run of columns whose questions name a dimension each."""
        named = [_named_in_words(text or "", self._lookup) for text in questions]
        size, found = len(self._dimensions), []
        for start in (i for i in range(len(named) - size + 1) if named[i]):
            keys = named[start : start + size]
            if set(keys) == set(self._dimensions):
                found.append([start + keys.index(key) for key in self._dimensions])
        return found[0] if len(found) == 1 else None


def _named_in_words(text: str, lookup: Mapping[str, str]) -> str | None:
    """The dimension with the longest name in ``text``, which is more than two letters."""
    runs = _runs(_words(text[-_LONGEST_HEADER:]), lookup)
    name = max((name for name, _, _ in runs), key=len, default="")
    return lookup[name] if len(name) > 2 else None


def _all_squashed(headers: Sequence[str]) -> str:
    return " ".join(squash(header[:_LONGEST_HEADER]) for header in headers)


def _advice() -> str:
    return f"Name the columns to use with {option('columns')}"
