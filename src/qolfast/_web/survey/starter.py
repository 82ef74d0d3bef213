"""The study file that `qolfast survey init` writes: every default, spelled out for editing."""

import tomli_w

from qolfast._input.instruments import instrument
from qolfast._web.survey.study import DEFAULTS_TEXT, FORMAT, parse

_TEMPLATE = """\
# A qolfast survey. A setting that you delete keeps its default.
format = {format}
instrument = "{instrument}"
language = "en"

[design]
# The levels that trade-offs show. The weights of the others are interpolated.
{levels}
# Combinations too implausible to show, such as {{ {example} = 1, {other} = 3 }}.
suppress = [{suppress}]
# How many of the easiest trade-offs are asked again, to check consistency.
repeats = {repeats}
# Stop after this many trade-offs. With no budget they go on until every pair is ranked.
# budget = 20

# These descriptions are qolfast's own plain words, NOT the official text, which is licensed.
# Put your licensed text here, best level first. While any dimension keeps these words, every
# page says so; `notice` under [wording] replaces that line, for instance with a copyright line.
{dimensions}
{defaults}"""


def starter(name: str) -> str:
    """Return the text of a study file for a built-in instrument."""
    system = instrument(name)
    document = parse({"format": FORMAT, "instrument": system.name}).document
    design = document["design"]
    combinations = (
        ", ".join(f"{dimension} = {level}" for dimension, level in combination.items())
        for combination in design["suppress"]
    )
    return _TEMPLATE.format(
        format=FORMAT,
        instrument=system.name,
        levels="\n".join(f"levels.{key} = {chosen}" for key, chosen in design["levels"].items()),
        example=system.dimensions[0],
        other=system.dimensions[1],
        suppress=", ".join(f"{{ {combination} }}" for combination in combinations),
        repeats=design["repeats"],
        dimensions=tomli_w.dumps({"dimensions": document["dimensions"]}),
        defaults=DEFAULTS_TEXT,
    )
