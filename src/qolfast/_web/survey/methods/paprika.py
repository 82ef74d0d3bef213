"""PAPRIKA, as in the New Zealand study. Which trade-off comes next is the engine's choice."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import qolfast.paprika as paprika
from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._web.survey.methods.method import Method, View, task_progress
from qolfast._web.survey.records import TASKS_DONE, Page, Position, Reply, Transcript
from qolfast._web.survey.settings import as_table, as_type
from qolfast._web.survey.wording import Wording
from qolfast.exceptions import StudyFileError, UsageError

if TYPE_CHECKING:
    import pandas as pd

_QUESTIONS = ("tradeoff", "repeat", "dead")
_SIDES = ("left", "right")
_STARTER = """\
# The levels that trade-offs show. The weights of the others are interpolated.
{levels}
# Combinations too implausible to show, such as {{ {example} = 1, {other} = 3 }}.
suppress = [{suppress}]
# How many of the easiest trade-offs are asked again, to check consistency.
repeats = {repeats}
# Stop after this many trade-offs. With no budget they go on until every pair is ranked.
# budget = 20"""


class Paprika(Method):
    name = "paprika"
    default_instrument = "eq5d5l"
    before = ("health", "vas", "instructions")
    after = ("demographics", "feedback")

    def __init__(self, instrument: Instrument, design: Any) -> None:
        super().__init__(instrument, design)
        self.design = _design(design, instrument)
        try:
            self._interview(0, ())
        except UsageError as error:
            raise StudyFileError(f"design: {error}") from None

    @classmethod
    def starter(cls, instrument: Instrument, seed: int, given: Mapping[str, Any]) -> str:
        design = _design({}, instrument)
        combinations = (
            ", ".join(f"{dimension} = {level}" for dimension, level in combination.items())
            for combination in design["suppress"]
        )
        return _STARTER.format(
            levels="\n".join(
                f"levels.{key} = {chosen}" for key, chosen in design["levels"].items()
            ),
            example=instrument.dimensions[0],
            other=instrument.dimensions[1],
            suppress=", ".join(f"{{ {combination} }}" for combination in combinations),
            repeats=design["repeats"],
        )

    def _interview(self, seed: int, answers: Iterable[paprika.Answer]) -> paprika.Interview:
        return paprika.Interview(self.instrument, **self.design, seed=seed, answers=list(answers))

    def next_page(self, at: Position, replies: Sequence[Reply]) -> Page | None:
        done = {reply.page.stage for reply in replies}
        if "ranking" in done:
            return None
        interview = self._interview(at.id, _engine_answers(replies))
        question = interview.next_question()
        if question is None:
            weights: dict[str, list[float]] = {}
            table = interview.weights()
            for dimension, weight in zip(table["dimension"], table["weight"], strict=True):
                weights.setdefault(dimension, []).append(weight)
            return Page("ranking", {"weights": weights, "dead": interview.dead}, TASKS_DONE)
        # The engine's progress is an estimate, and a bar that slips back is disheartening.
        progress = max(task_progress(interview.progress()), replies[-1].page.progress)
        if question.kind == "dead" and "dead_instructions" not in done:
            return Page("dead_instructions", {}, progress)
        sides = {"left": dict(question.left), "right": dict(question.right)}
        return Page(question.kind, sides, progress)

    def result(self, replies: Sequence[Reply]) -> dict[str, Any]:
        return next((reply.page.shown for reply in replies if reply.page.stage == "ranking"), {})

    def view(self, page: Page, wording: Wording, plain: View) -> View:
        if "weights" in page.shown:
            return replace(plain, variables={"bars": _bars(wording, page.shown["weights"])})
        if page.stage not in _QUESTIONS:
            return plain
        sides = {side: wording.lines(page.shown[side]) for side in _SIDES}
        if page.stage == "dead":
            return View("dead.html", sides, choices=("better", "worse"))
        # A repeat tests consistency only if it cannot be told from a new trade-off.
        variables = {**sides, "stage": "tradeoff", "equal": True}
        return View("tradeoff.html", variables, choices=(*_SIDES, "equal"))

    def describe(self, page: Page) -> dict[str, str]:
        return {
            side: " ".join(f"{name}={level}" for name, level in page.shown.get(side, {}).items())
            for side in _SIDES
        }

    def respondent(
        self, transcript: Transcript, attributes: dict[str, Any], invalid: bool = False
    ) -> paprika.Respondent:
        # The weights are those stored when the respondent saw them, so no later release moves them.
        page, standing = transcript.at.page, transcript.standing
        result = page.shown if page.stage == "ranking" else self.result(standing)
        return paprika.Respondent(
            transcript.at.id,
            instrument=self.instrument,
            answers=_engine_answers(standing),
            weights=result.get("weights"),
            dead=result.get("dead"),
            ranking_expected=transcript.answers(["ranking"]).get("ranking_expected"),
            invalid=invalid,
            attributes=attributes,
        )

    def quality(self, transcripts: Sequence[Transcript]) -> pd.DataFrame:
        table = paprika.Study(self.respondent(one, {}) for one in transcripts).quality()
        dropped = ["unfinished", "invalid", "reasons", *_SIDES, "equal"]
        return table[~table["unfinished"]].drop(columns=dropped)


def _engine_answers(replies: Sequence[Reply]) -> list[paprika.Answer]:
    """The engine's questions as they were shown, with their answers. None is chosen again."""
    return [
        paprika.Answer(
            paprika.Question.from_dict({"kind": reply.page.stage, **reply.page.shown}),
            reply.answer,
            reply.seconds,
        )
        for reply in replies
        if reply.page.stage in _QUESTIONS
    ]


def _design(given: Any, system: Instrument) -> dict[str, Any]:
    as_table(given, "design", ("levels", "suppress", "budget", "repeats"))
    # Best, middle and worst, as in the New Zealand study.
    levels = {
        name: sorted({1, (count + 1) // 2, count})
        for name, count in zip(system.dimensions, system.levels, strict=True)
    }
    asked = given.get("levels", {})
    if isinstance(asked, list):
        asked = dict.fromkeys(levels, asked)
    for name, chosen in as_table(asked, "design.levels", levels).items():
        where = f"design.levels of {name}"
        levels[name] = sorted(as_type(level, int, where) for level in as_type(chosen, list, where))
    implausible = paprika.NEW_ZEALAND_SUPPRESSED if system == INSTRUMENTS["eq5d5l"] else ()
    suppress = given.get("suppress", [dict(pair) for pair in implausible])
    for combination in as_type(suppress, list, "design.suppress"):
        for level in as_table(combination, "design.suppress", levels).values():
            as_type(level, int, "design.suppress")
    design = {
        "levels": levels,
        "suppress": suppress,
        "repeats": as_type(given.get("repeats", 2), int, "design.repeats"),
    }
    if "budget" in given:
        design["budget"] = as_type(given["budget"], int, "design.budget")
    return design


def _bars(wording: Wording, weights: Mapping[str, list[float]]) -> list[dict[str, Any]]:
    """A bar for each dimension, longest first. The best level's weight is its importance."""
    percents = {name: round(100 * levels[0], 1) for name, levels in weights.items()}
    order = sorted(percents.values(), reverse=True)
    return [
        {
            "dimension": name,
            "label": wording.dimensions[name]["label"],
            "percent": f"{percent:.1f}",
            "length": f"{100 * percent / order[0]:.1f}",
            # Ties share a rank: Sullivan et al. (2020) found that unmarked ones read as mistakes.
            "rank": f"{order.index(percent) + 1}{'=' if order.count(percent) > 1 else ''}",
        }
        for name, percent in sorted(percents.items(), key=lambda item: -item[1])
    ]


METHOD = Paprika
