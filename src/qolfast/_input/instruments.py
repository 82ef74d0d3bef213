"""Instruments: their dimensions, numbers of levels and the names that people give them."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from qolfast._input.headers import Finder, squash
from qolfast._input.wording import option
from qolfast.exceptions import AmbiguousColumnsError, UsageError

MAX_DIMENSIONS = 20
MAX_CODE_DIGITS = 18  # a state code has one digit a dimension and must fit in 64 bits
MAX_LEVELS = 9

_Header = TypeVar("_Header", bound=Hashable)


class Instrument:
    """A descriptive system: named dimensions, each with levels from 1 (best) upwards.

    Parameters
    ----------
    name
        What the instrument is called.
    dimensions
        Each dimension's number of levels, in code order.
    labels, aliases
        A display name, and further column names, by dimension.
    worst_level
        For an instrument whose numbers rise as things get better, that of the worst level: 0 or 1.

    Examples
    --------
    >>> qf.Instrument("comfort", {"sleep": 3, "pain": 4}).count
    12
    >>> qf.instrument("ICECAP-O").worst_level
    1
    """

    __slots__ = (
        "_aliases",
        "_lookup",
        "count",
        "dimensions",
        "labels",
        "levels",
        "name",
        "worst_level",
    )

    name: str
    dimensions: tuple[str, ...]
    levels: tuple[int, ...]
    labels: tuple[str, ...]
    count: int
    worst_level: int | None
    _aliases: dict[str, tuple[str, ...]]
    _lookup: dict[str, str]

    def __init__(
        self,
        name: str,
        dimensions: Mapping[str, int],
        labels: Mapping[str, str] | None = None,
        aliases: Mapping[str, Iterable[str]] | None = None,
        worst_level: int | None = None,
    ) -> None:
        if worst_level is not None and (type(worst_level) is not int or worst_level not in (0, 1)):
            raise UsageError(f"worst_level is 0 or 1, not {worst_level!r}")
        labels = labels or {}
        others = {key: tuple(names) for key, names in (aliases or {}).items()}
        _check_dimensions(dimensions)
        for key in (*labels, *others):
            if key not in dimensions:
                raise UsageError(f"{key!r} has a label or alias but is not a dimension of {name}")
        lookup: dict[str, str] = {}
        for key in dimensions:
            for alias in (key, labels.get(key, key), *others.get(key, ())):
                if lookup.setdefault(squash(alias), key) != key:
                    raise UsageError(f"{alias!r} names both {lookup[squash(alias)]} and {key}")
        fields = {
            "name": name,
            "dimensions": tuple(dimensions),
            "levels": tuple(dimensions.values()),
            "labels": tuple(labels.get(key, key) for key in dimensions),
            "count": math.prod(dimensions.values()),
            "worst_level": worst_level,
            "_aliases": others,
            "_lookup": lookup,
        }
        for field, value in fields.items():
            object.__setattr__(self, field, value)

    def dimension(self, alias: object) -> str | None:
        """The dimension that ``alias`` names, in any case or spelling, or None.

        Parameters
        ----------
        alias
            A name, label or alias.

        Returns
        -------
        str or None

        Examples
        --------
        >>> qf.instrument("eq5d5l").dimension("Self care")
        'sc'
        """
        return self._lookup.get(squash(str(alias)))

    def find_columns(self, headers: Iterable[_Header]) -> list[_Header]:
        """The header of each dimension, in code order. Never guesses between two sets.

        Parameters
        ----------
        headers
            A table's column names.

        Returns
        -------
        list

        Examples
        --------
        >>> qf.instrument("eq5d3l").find_columns(["id", "AD", "PD", "UA", "SC", "MO"])
        ['MO', 'SC', 'UA', 'PD', 'AD']
        """
        given = list(headers)
        return [given[i] for i in _positions(self, tuple(map(str, given)))]

    def _arguments(self) -> tuple[str, dict[str, int], dict[str, str], dict[str, tuple[str, ...]]]:
        return (
            self.name,
            dict(zip(self.dimensions, self.levels, strict=True)),
            dict(zip(self.dimensions, self.labels, strict=True)),
            self._aliases,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        own = () if self.worst_level is None else (self.worst_level,)
        return Instrument, (*self._arguments(), *own)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instrument is immutable")

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        return isinstance(other, Instrument) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash((self.name, self.dimensions, self.levels))

    def __repr__(self) -> str:
        own = "" if self.worst_level is None else f", worst_level={self.worst_level}"
        return f"Instrument({self.name!r}, {self._arguments()[1]}{own})"


@lru_cache(maxsize=32)  # a table is often scored a group or a batch at a time
def _positions(instrument: Instrument, headers: tuple[str, ...]) -> tuple[int, ...]:
    found = Finder(instrument._lookup, instrument.dimensions, instrument.name).match(headers)
    if instrument.dimensions[-1] == f"q{len(found)}":
        _refuse_longer_form(instrument, found[-1], headers)
    return tuple(map(headers.index, found))


def _refuse_longer_form(instrument: Instrument, last: str, headers: tuple[str, ...]) -> None:
    """The first twelve items of a longer AQoL are not the AQoL-4D."""
    size = len(instrument.levels)
    before, number, after = last.rpartition(str(size))
    if (
        number
        and instrument.name.startswith("aqol")
        and (more := f"{before}{size + 1}{after}") in headers
    ):
        raise AmbiguousColumnsError(
            f"there is a column {more!r}, and {instrument.name} has {size} items: a longer form "
            f"numbers them otherwise. Name the columns to use with {option('columns')}"
        )


def _check_dimensions(dimensions: Mapping[str, int]) -> None:
    if not 1 <= len(dimensions) <= MAX_DIMENSIONS:
        raise UsageError(
            f"an instrument has 1 to {MAX_DIMENSIONS} dimensions, not {len(dimensions)}"
        )
    for key, count in dimensions.items():
        if not isinstance(key, str) or not re.fullmatch(r"[^\W\d_]\w{0,63}", key):
            raise UsageError(
                f"dimension {key!r}: a name is a letter, then up to 63 letters, digits or _"
            )
        if type(count) is not int or not 2 <= count <= MAX_LEVELS:
            raise UsageError(f"dimension {key!r} has {count!r} levels; 2 to {MAX_LEVELS} can be")
    if math.prod(dimensions.values()) >= 1 << 63:
        raise UsageError("an instrument has fewer than 2^63 states")


def _define(
    name: str, rows: list[tuple[str, int, str, str]], worst_level: int | None = None
) -> Instrument:
    return Instrument(
        name,
        {key: levels for key, levels, _, _ in rows},
        {key: label for key, _, label, _ in rows},
        {key: aliases.split() for key, _, _, aliases in rows},
        worst_level,
    )


def _by_item(name: str, levels: str, topics: str) -> Instrument:
    """Dimensions q1, q2 and so on. Topics are for display: columns are found by number."""
    rows = zip(levels, topics.split(", "), strict=True)
    return _define(
        name,
        [
            (f"q{n}", int(count), f"Q{n} {topic}", f"q{n:02} item{n} aqol{n} {name}{n}")
            for n, (count, topic) in enumerate(rows, 1)
        ],
    )


def _eq5d(name: str, levels: int) -> Instrument:
    rows = [
        ("mo", levels, "Mobility", "mob mobil"),
        ("sc", levels, "Self-care", "self"),
        ("ua", levels, "Usual activities", "usual usualactivity usualact activities activity act"),
        ("pd", levels, "Pain/discomfort", "pain discomfort painordiscomfort painanddiscomfort"),
        (
            "ad",
            levels,
            "Anxiety/depression",
            "anx anxiety depression anxdep anxietyordepression anxietyanddepression",
        ),
    ]
    return _define(name, rows)


def _sf6d(name: str, pf: int, pain: int) -> Instrument:
    rows = [
        ("pf", pf, "Physical functioning", "physical physicalfunction"),
        ("rl", 4, "Role limitations", "role rolelimitation"),
        ("sf", 5, "Social functioning", "social socialfunction"),
        ("pain", pain, "Pain", "pa bp bodilypain"),
        ("mh", 5, "Mental health", "mental"),
        ("vit", 5, "Vitality", "vt vi"),
    ]
    return _define(name, rows)


_BUILT_IN = (
    _eq5d("eq5d5l", 5),
    _eq5d("eq5d3l", 3),
    _eq5d("eq5dy3l", 3),
    _sf6d("sf6d", pf=6, pain=6),
    _sf6d("sf6d12", pf=3, pain=5),  # as classified from the SF-12
    _define(
        "hui2",
        [
            ("sensation", 4, "Sensation", "sens"),
            ("mobility", 5, "Mobility", "mob"),
            ("emotion", 5, "Emotion", "emo"),
            ("cognition", 4, "Cognition", "cog"),
            ("self_care", 4, "Self-care", ""),
            ("pain", 5, "Pain", ""),
            ("fertility", 3, "Fertility", ""),
        ],
    ),
    _define(
        "hui3",
        [
            ("vision", 6, "Vision", "vis"),
            ("hearing", 6, "Hearing", "hear"),
            ("speech", 5, "Speech", ""),
            ("ambulation", 6, "Ambulation", "amb"),
            ("dexterity", 6, "Dexterity", "dex"),
            ("emotion", 5, "Emotion", "emo"),
            ("cognition", 6, "Cognition", "cog"),
            ("pain", 5, "Pain", ""),
        ],
    ),
    _define(
        "15d",
        [
            ("mobility", 5, "Mobility", "move moving"),
            ("vision", 5, "Vision", "see seeing"),
            ("hearing", 5, "Hearing", "hear"),
            ("breathing", 5, "Breathing", "breath"),
            ("sleeping", 5, "Sleeping", "sleep"),
            ("eating", 5, "Eating", "eat"),
            ("speech", 5, "Speech", "communication"),
            ("elimination", 5, "Elimination", "elim excretion excret"),
            ("usual_activities", 5, "Usual activities", "uact usualactivity"),
            ("mental_function", 5, "Mental function", "mental mentalfunctioning"),
            ("discomfort", 5, "Discomfort and symptoms", "disco discomfortsymptoms"),
            ("depression", 5, "Depression", "depr"),
            ("distress", 5, "Distress", "distr"),
            ("vitality", 5, "Vitality", "vital"),
            ("sexual_activity", 5, "Sexual activity", "sexual"),
        ],
    ),
    _define(
        "chu9d",
        [
            ("worried", 5, "Worried", "worry"),
            ("sad", 5, "Sad", "sadness"),
            ("pain", 5, "Pain", ""),
            ("tired", 5, "Tired", "tiredness"),
            ("annoyed", 5, "Annoyed", "annoyance"),
            ("schoolwork", 5, "Schoolwork", "school work homework"),
            ("sleep", 5, "Sleep", ""),
            ("routine", 5, "Daily routine", "daily"),
            ("activities", 5, "Activities", "activity"),
        ],
    ),
    _define(
        "icecapo",
        [
            ("attachment", 4, "Attachment", ""),
            ("security", 4, "Security", ""),
            ("role", 4, "Role", ""),
            ("enjoyment", 4, "Enjoyment", ""),
            ("control", 4, "Control", ""),
        ],
        worst_level=1,
    ),
    _define(
        "mhqol",
        [
            ("self_image", 4, "Self-image", "si"),
            ("independence", 4, "Independence", "in"),
            ("mood", 4, "Mood", "mo"),
            ("relationships", 4, "Relationships", "re"),
            ("daily_activities", 4, "Daily activities", "da"),
            ("physical_health", 4, "Physical health", "ph"),
            ("future", 4, "Future", "fu"),
        ],
        worst_level=0,
    ),
    _by_item(
        "aqol4d",
        "444444444444",
        "Self-care, Household tasks, Mobility, Relationships, Social contact, Family role, Vision, "
        "Hearing, Communication, Sleep, Affect, Pain",
    ),
    _by_item(
        "aqol6d",
        "56655445555555445664",
        "Household tasks, Getting around, Mobility, Self-care, Relationships, Family role, "
        "Community role, Despair, Worry, Sadness, Agitation, Energy, Control, Coping, "
        "Pain frequency, Pain degree, Pain interference, Vision, Hearing, Communication",
    ),
)
INSTRUMENTS = {item.name: item for item in _BUILT_IN}


def instrument(name: str | Instrument) -> Instrument:
    """A built-in instrument by name, in any case or spelling (``"EQ-5D-5L"``).

    Parameters
    ----------
    name
        The name. An `Instrument` is returned as it is.

    Returns
    -------
    Instrument

    Examples
    --------
    >>> qf.instrument("EQ-5D-5L").dimensions
    ('mo', 'sc', 'ua', 'pd', 'ad')
    """
    if isinstance(name, Instrument):
        return name
    found = INSTRUMENTS.get(squash(str(name)))
    if found is None:
        raise UsageError(f"unknown instrument {name!r}; there are {', '.join(INSTRUMENTS)}")
    return found
