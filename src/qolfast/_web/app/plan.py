"""How a file is to be read: what was found in it, and what the pickers correct."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qolfast._input.cells import cell_text, read_level, read_number
from qolfast._input.coding import PLAIN
from qolfast._input.columns import find_states
from qolfast._input.containers import distinct
from qolfast._input.guesses import usual_columns
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._input.legend import Legend
from qolfast._input.numbering import numbered
from qolfast._web.app.messages import CHOICES, listening
from qolfast._web.app.pickers import TITLES, Form, given
from qolfast.files._inspect import Candidate, _judge
from qolfast.mapping._sf6d import FORMS

if TYPE_CHECKING:
    import pandas as pd

QUESTIONNAIRES = TITLES | {
    key: f"{form.name} answers, version {version}" for key, (form, version) in FORMS.items()
}
GOOD_BIT = {"most": "With the second (most)", "some": "With the fourth (some)"}
_MOST_CODES = 50


def reading_options(form: Form) -> dict[str, Any]:
    texts = {name: form.text(name) for name in ("sheet", "encoding", "delimiter", "decimal")}
    row = form.text("header_row")
    return given(texts | {"header_row": int(row) if row.isdecimal() and len(row) < 9 else None})


def likeliest(candidates: list[Candidate]) -> list[str]:
    """The instruments that fit best. Only the user can choose among several."""

    def misfit(each: Candidate) -> tuple[bool, int]:
        codes = any("state" in columns for columns in each.sets.values())
        return codes, len(each.unread) + len(each.outside)

    best = min(map(misfit, candidates), default=None)
    return list(dict.fromkeys(each.instrument for each in candidates if misfit(each) == best))


@dataclass
class Plan:
    """``shown`` has the pickers' values, and ``options`` those of ``score_file`` that they give."""

    questionnaire: str
    instrument: Instrument  # that of the value set
    shape: str
    found: Candidate | None
    shown: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    numberings: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)  # the choices for an answer
    answers: dict[str, int | None] = field(default_factory=dict)  # and the level it is read as
    complete: bool = True
    unfound: str | None = None  # why the columns were not found

    @property
    def of_items(self) -> bool:
        """Whether the answers are to the SF-36 or SF-12."""
        return self.questionnaire in FORMS


def _pick_columns(plan: Plan, form: Form, frame: pd.DataFrame) -> None:
    dimensions, offered = plan.instrument.dimensions, ["", *frame.columns]
    found = next(iter(plan.found.sets.values())) if plan.found else {}
    codes = plan.shown["codes"] = form.choice("codes", offered, found.get("state", ""))
    picked = {key: form.choice(f"column.{key}", offered, found.get(key, "")) for key in dimensions}
    plan.shown |= {f"column.{key}": name for key, name in picked.items()}
    picked = {"state": codes} if codes else picked
    plan.complete = all(picked.values())
    if not plan.complete and not found:
        with listening() as heard:
            find_states(list(frame.columns), plan.instrument, None)
        plan.unfound = heard.error
    if picked != found and plan.complete:
        plan.options["columns"] = [codes] if codes else picked
        names = list(picked.values())
        plan.found = _judge(plan.instrument, "long", {"": names}, [[frame[n] for n in names]])


def _cells(plan: Plan, frame: pd.DataFrame) -> list[str]:
    """The different answers in the file, if they are few."""
    names = [n for each in (plan.found.sets.values() if plan.found else ()) for n in each.values()]
    names = [plan.shown["answer"]] if plan.shape == "items" else names
    values = [distinct(frame[name].dropna())[0][:_MOST_CODES] for name in names if name in frame]
    return sorted({cell_text(value) for each in values for value in each})[:_MOST_CODES]


def _worded(plan: Plan, frame: pd.DataFrame) -> dict[str, int | None]:
    """The answers that are read by a severity word, best first, as the file spells them."""
    legend = Legend(plan.instrument, 0, PLAIN)
    texts = [cell for cell in _cells(plan, frame) if isinstance(read_level(cell), str)]
    levels = [(level, text) for text in texts if isinstance(level := legend.read(text), int)]
    return {text: level for level, text in sorted(levels)}


def _pick_coding(plan: Plan, form: Form, frame: pd.DataFrame) -> None:
    instrument = plan.instrument
    plan.numberings = {"": "From 1" if instrument.worst_level is None else "The questionnaire's"}
    if instrument.worst_level is None:
        plan.numberings |= CHOICES["first_level"]
    plan.numberings |= CHOICES["scaled"] if plan.of_items else {"own": "Other: set each answer"}
    numbering = plan.shown["first_level"] = form.choice("first_level", plan.numberings)
    missing: list[Any] = form.items("missing")
    if plan.found:
        plan.answers = _worded(plan, frame) if plan.found.words else {}
        plan.answers |= dict.fromkeys(plan.found.unread)
    if numbering == "own":
        plan.answers = dict.fromkeys(_cells(plan, frame))
    widest = instrument.levels.index(top := max(instrument.levels))
    numbers = [int(numbered(level, instrument, widest)) for level in range(1, top + 1)]
    plan.meanings = {str(n): f"Level {n}{' (best)' * (n == numbers[0])}" for n in numbers}
    plan.meanings["missing"] = "No answer"
    levels = {}
    for answer in plan.answers:
        meaning = plan.shown[f"level.{answer}"] = form.choice(f"level.{answer}", plan.meanings)
        if meaning == "missing":
            missing.append(answer)
        elif meaning:
            levels[answer] = int(meaning)
    own = given({key: _numbers(form.items(f"missing.{key}")) for key in instrument.dimensions})
    plan.options |= {
        "missing": _numbers(missing) + [own] * bool(own and not plan.of_items),
        "levels": levels,
        "first_level": 0 if numbering == "0" else None,
        "scaled": numbering == "True",
    }
    # Left to itself the reader would take unset numbers as levels, which the user has denied.
    plan.complete &= numbering != "own" or bool(levels)


def _numbers(codes: list[str]) -> list[Any]:
    return [n if isinstance(n := read_number(code), int | float) else code for code in codes]


def make_plan(form: Form, frame: pd.DataFrame, candidates: list[Candidate]) -> Plan | None:
    """None until the questionnaire is known."""
    best = likeliest(candidates)
    name = form.choice("form", QUESTIONNAIRES, best[0] if len(best) == 1 else "")
    if not name:
        return None
    own = [each for each in candidates if each.instrument == name]
    shape = form.choice("shape", CHOICES["shape"], own[0].shape if own else "long")
    instrument = INSTRUMENTS[FORMS[name][0].system if name in FORMS else name]
    plan = Plan(name, instrument, shape, next((c for c in own if c.shape == shape), None))
    plan.options["shape"] = None if shape == "long" else shape
    headers = list(frame.columns)
    for role in ("id", "time", "item", "answer")[: {"long": 2, "wide": 1, "items": 4}[shape]]:
        usual = next((headers[at] for at in usual_columns(headers, role)), "")
        offered = headers if shape == "items" else ["", *headers]
        picked = plan.shown[role] = form.choice(role, offered, usual)
        if shape == "items" and picked != usual:
            plan.options[role] = picked
    if plan.of_items:
        plan.options |= {"form": name, "columns": form.items("items")}
        if FORMS[name][1] == 1:
            plan.options["good_bit"] = plan.shown["good_bit"] = form.choice(
                "good_bit", GOOD_BIT, "most"
            )
    elif shape == "long":
        _pick_columns(plan, form, frame)
    else:
        stems = {key: form.text(f"stem.{key}") for key in instrument.dimensions}
        plan.options["columns"] = given(stems)
    _pick_coding(plan, form, frame)
    plan.options = given(plan.options)
    return plan
