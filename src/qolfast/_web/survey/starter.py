"""The study file that `qolfast survey init` writes: every default, spelled out for editing."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w

from qolfast._input.instruments import instrument
from qolfast._input.numbering import require_levels_from_best
from qolfast._web.survey.methods import find_method
from qolfast._web.survey.study import FORMAT, FORMS, parse
from qolfast._web.survey.wording import defaults_text
from qolfast.exceptions import StudyFileError, UsageError

_TEMPLATE = """\
# A qolfast survey. A text or question that you delete keeps its default.
format = {format}
method = "{method}"
instrument = "{instrument}"
language = "en"
# interviewers = ["ana", "ben"]

[design]
{design}

# For a panel provider: the name of its id in the link, and where it wants people sent.
# [panel]
# parameter = "pid"
# complete = "https://panel.example/complete?pid={{id}}"
# screened_out = "https://panel.example/screened?pid={{id}}"
# over_quota = "https://panel.example/full?pid={{id}}"

# Questions that come first and decide who takes part.
# [[screening]]
# name = "age_in_years"
# question = "How old are you?"
# type = "number"
# min = 0
# max = 120
# accept = {{ min = 18 }}
#
# [[quotas]]
# name = "18 to 34"
# where = {{ age_in_years = {{ max = 34 }} }}
# limit = 300

# These descriptions are qolfast's own plain words, NOT the official text, which is licensed.
# Put your licensed text here, best level first. While any dimension keeps these words, every
# page says so; `notice` under [wording] replaces that line, for instance with a copyright line.
"""


def starter(
    method: str,
    name: str | None,
    seed: int,
    tables: Mapping[str, Any],
    languages: Sequence[str],
) -> str:
    """The text of a study file for a built-in instrument, with its design or that in `tables`."""
    kind = find_method(method)
    system = require_levels_from_best(instrument(name or kind.default_instrument), "a survey")
    design = kind.starter(system, seed, tables)
    text = _TEMPLATE.format(format=FORMAT, method=method, instrument=system.name, design=design)
    if unused := set(tables) - set(tomllib.loads(text)["design"]):
        raise UsageError(f"--{min(unused)}: the method {method} has no {min(unused)} to give")
    try:
        document = parse(tomllib.loads(text)).document
        text += f"{tomli_w.dumps({'dimensions': document['dimensions']})}\n{defaults_text(method)}"
        for tag in dict.fromkeys(languages):
            table = {"translations": {tag: _to_translate(document, tag)}}
            text += f"\n# To be translated.\n{tomli_w.dumps(table, multiline_strings=True)}"
        parse(tomllib.loads(text))
    except StudyFileError as error:
        if tables:
            raise
        raise UsageError(str(error)) from None
    return text


def _to_translate(document: Mapping[str, Any], tag: str) -> dict[str, Any]:
    questions = {
        question["name"]: {key: question[key] for key in ("question", "options") if key in question}
        for form in FORMS
        for question in document[form]
    }
    words = {**document["wording"], "language_name": tag}
    return {"wording": words, "dimensions": document["dimensions"], "questions": questions}
