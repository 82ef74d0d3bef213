"""The texts on the pages. The defaults are qolfast's own: the instruments' text is licensed."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._web.survey.fields import Field

NOTICE = (
    "The health descriptions here are in plain words of our own. "
    "They are not the official text of any questionnaire."
)

_HARD = ("easy", "a little hard", "fairly hard", "very hard", "impossible")
_EQ5D = {
    "mo": ("Getting around", [f"Going places on foot is {how}" for how in _HARD]),
    "sc": ("Looking after myself", [f"Bathing and putting on clothes is {how}" for how in _HARD]),
    "ua": ("Everyday life", [f"Work, chores and hobbies are {how}" for how in _HARD]),
    "pd": (
        "Aches and soreness",
        ["My body does not hurt"]
        + [f"My body hurts {how}" for how in ("a little", "a fair amount", "a lot", "terribly")],
    ),
    "ad": (
        "Worry and low mood",
        ["I feel calm and content"]
        + [f"I feel {how} worried or low" for how in ("a little", "fairly", "very", "desperately")],
    ),
}
_GRADES = {
    2: ("No", "Great"),
    3: ("No", "Some", "Great"),
    4: ("No", "A little", "A lot of", "The worst"),
    5: ("No", "A little", "A fair amount of", "A lot of", "The worst"),
    6: ("No", "Very little", "A little", "A fair amount of", "A lot of", "The worst"),
}


@dataclass(frozen=True)
class Wording:
    """A study's texts in one language."""

    language: str
    words: dict[str, str]
    dimensions: dict[str, Any]
    forms: dict[str, tuple[Field, ...]]

    def say(self, key: str, number: float) -> str:
        """A text whose key ends in _n, with its number."""
        written = f"{number:g}".replace(".", self.words["decimal_mark"])
        return self.words[key].replace("{n}", written)

    def lines(self, levels: Mapping[str, int]) -> list[dict[str, Any]]:
        """A line for each dimension that has a level."""
        return [
            {
                "dimension": name,
                "label": entry["label"],
                "level": levels[name],
                "levels": len(entry["levels"]),
                "text": entry["levels"][levels[name] - 1],
            }
            for name, entry in self.dimensions.items()
            if name in levels
        ]

    def state(self, code: str) -> list[dict[str, Any]]:
        return self.lines(dict(zip(self.dimensions, map(int, code), strict=True)))


def defaults_text(method: str) -> str:
    """The TOML of a method's default texts and questions: its own, then those that all share."""
    folder = files(__package__).joinpath("defaults")
    own, shared = (folder.joinpath(f"{name}.toml") for name in (method, "shared"))
    heading = "# Every text on the pages. A blank line starts a paragraph; nothing is read as HTML."
    return f"{heading}\n[wording]\n{own.read_text('utf-8')}\n{shared.read_text('utf-8')}"


def defaults(method: str) -> dict[str, Any]:
    return tomllib.loads(defaults_text(method))


def plain_wording(instrument: Instrument) -> dict[str, tuple[str, list[str]]]:
    """Return each dimension's label and the text of its levels, best first."""
    if instrument.name.startswith("eq5d") and instrument == INSTRUMENTS.get(instrument.name):
        step = 1 if instrument.levels[0] == 5 else 2
        return {name: (label, levels[::step]) for name, (label, levels) in _EQ5D.items()}
    rows = zip(instrument.dimensions, instrument.labels, instrument.levels, strict=True)
    return {name: (label, _grades(count)) for name, label, count in rows}


def _grades(count: int) -> list[str]:
    grades = _GRADES.get(count, ["No", *(f"Grade {n} of {count - 1}" for n in range(1, count))])
    return [f"{grade} trouble" for grade in grades]
