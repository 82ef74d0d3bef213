"""Plain descriptions of each level, written for qolfast. The instruments' own text is licensed."""

from qolfast._input.instruments import INSTRUMENTS, Instrument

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
