"""The order of the pages. Which trade-off comes next, and all arithmetic, is the engine's."""

from collections.abc import Sequence

import qolfast.paprika as paprika
from qolfast._web.survey.store import Page, Reply
from qolfast._web.survey.study import FORMS, StudyFile

CONSENT = Page("consent", {}, 0.0)
QUESTIONS = ("tradeoff", "repeat", "dead")
CHOICES = {
    "consent": ("agree",),
    "tradeoff": ("left", "right", "equal"),
    "repeat": ("left", "right", "equal"),
    "dead": ("better", "worse"),
}

# The share of the progress bar filled at each page. The engine's questions span the gap.
_OPENING = {"health": 0.03, "vas": 0.08, "instructions": 0.11}
_FIRST_QUESTION, _LAST_QUESTION = 0.12, 0.88
_CLOSING = {"ranking": 0.9, "demographics": 0.93, "feedback": 0.97}


def engine_answers(replies: Sequence[Reply]) -> list[paprika.Answer]:
    """The engine's questions as they were shown, with their answers. None is chosen again."""
    return [
        paprika.Answer(question_on(reply.page), reply.answer, reply.seconds)
        for reply in replies
        if reply.page.stage in QUESTIONS
    ]


def question_on(page: Page) -> paprika.Question:
    return paprika.Question.from_dict({"kind": page.stage, **page.shown})


def next_page(study: StudyFile, respondent: int, replies: Sequence[Reply]) -> Page:
    """The page that follows the answers that stand."""
    done = {reply.page.stage: reply.page for reply in replies}
    for stage, progress in _OPENING.items():
        if stage not in done:
            return Page(stage, {}, progress)
    if "ranking" not in done:
        interview = study.interview(respondent, engine_answers(replies))
        return _engine_page(interview, replies[-1].page, done)
    for stage in FORMS:
        if stage not in done and study.forms[stage]:
            return Page(stage, {}, _CLOSING[stage])
    return Page("finished", done["ranking"].shown, 1.0)


def _engine_page(interview: paprika.Interview, last: Page, done: dict[str, Page]) -> Page:
    question = interview.next_question()
    if question is None:
        weights: dict[str, list[float]] = {}
        table = interview.weights()
        for dimension, weight in zip(table["dimension"], table["weight"], strict=True):
            weights.setdefault(dimension, []).append(weight)
        return Page("ranking", {"weights": weights, "dead": interview.dead}, _CLOSING["ranking"])
    share = _FIRST_QUESTION + (_LAST_QUESTION - _FIRST_QUESTION) * interview.progress()
    # The engine's progress is an estimate, and a bar that slips back is disheartening.
    progress = max(share, last.progress)
    if question.kind == "dead" and "dead_instructions" not in done:
        return Page("dead_instructions", {}, progress)
    sides = {"left": dict(question.left), "right": dict(question.right)}
    return Page(question.kind, sides, progress)
