"""The order of the pages: consent, screening, then the method's tasks among the common forms."""

import random
from collections.abc import Sequence
from typing import Any

from qolfast._web.survey import fieldwork
from qolfast._web.survey.records import (
    ENDINGS,
    OVER_QUOTA,
    TASKS_DONE,
    Admitted,
    Page,
    Position,
    Reply,
)
from qolfast._web.survey.study import StudyFile

CONSENT = Page("consent", {}, 0.0)
# Going back adds rows without end, so it stops at a turn that no real interview reaches.
_LAST_TURN_BACK = 5000


def next_page(study: StudyFile, at: Position, replies: Sequence[Reply]) -> Page:
    """The page that follows the answers that stand."""
    done = {reply.page.stage: reply.answer for reply in replies}
    if study.fieldwork.screening:
        if "screening" not in done:
            return Page("screening", {}, 0.0)
        if not fieldwork.meets(done["screening"], study.fieldwork.accepted):
            return Page("screened_out", {}, 0.0)
    for number, stage in enumerate(_asked(study, study.method.before), 1):
        if stage not in done:
            return Page(stage, {}, 0.03 * number)
    if page := study.method.next_page(at, replies):
        return page
    for number, stage in enumerate(_asked(study, study.method.after), 1):
        if stage not in done:
            return Page(stage, {}, TASKS_DONE + 0.02 * number)
    return Page("finished", study.method.result(replies), 1.0)


def needs_admission(study: StudyFile, answered: Page, following: Page) -> bool:
    """Whether this step lets a respondent in, to a study that counts who it lets in."""
    entering = answered.stage in ("consent", "screening") and following.stage == _first(study)
    return entering and bool(study.fieldwork.quotas or study.method.blocks)


def admission(
    study: StudyFile, reply: Reply, following: Page, admitted: list[Admitted]
) -> tuple[Page, dict[str, Any]]:
    """A newcomer's first page and plan, given everyone admitted before."""
    if study.fieldwork.is_full(reply.answer if reply.page.stage == "screening" else {}, admitted):
        return OVER_QUOTA, {}
    chance = random.Random(random.getrandbits(64))
    blocks = fieldwork.allocate(study.method.blocks, admitted, chance)
    return following, {"blocks": blocks, **study.method.plan(blocks, chance)}


def has_lapsed(at: Position, since: float) -> bool:
    """Whether somebody who was admitted has lost their place, by not answering `since`."""
    inside = at.page.stage not in ("consent", "screening", *ENDINGS)
    return inside and at.page.progress < TASKS_DONE and (at.asked_at or 0) < since


def may_go_back(study: StudyFile, at: Position) -> bool:
    # Screening answers are final, and so are the choices behind weights that have been seen.
    fixed = ("consent", "screening", _first(study), "ranking", *ENDINGS)
    return at.page.stage not in fixed and at.turn < _LAST_TURN_BACK


def _asked(study: StudyFile, stages: Sequence[str]) -> list[str]:
    """Without the forms that have no question."""
    return [stage for stage in stages if study.forms.get(stage) != ()]


def _first(study: StudyFile) -> str:
    return _asked(study, study.method.before)[0]
