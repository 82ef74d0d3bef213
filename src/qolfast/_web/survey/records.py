"""What the database holds of one respondent."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

# The pages that take no answer.
ENDINGS = ("finished", "screened_out", "over_quota", "withdrawn")
# The progress bar reaches this share when the valuation tasks are done, and no sooner.
TASKS_DONE = 0.9


@dataclass(frozen=True)
class Page:
    """What a respondent is shown: the stage, whatever varies within it, and the share done."""

    stage: str
    shown: dict[str, Any]
    progress: float


OVER_QUOTA = Page("over_quota", {}, 0.0)


@dataclass(frozen=True)
class Reply:
    """A page with its answer."""

    turn: int
    page: Page
    answer: Any
    browser_seconds: float | None
    server_seconds: float | None
    answered_at: float
    undone: bool = False

    @property
    def seconds(self) -> float | None:
        """The browser's time leaves out the network, but it may not exceed the server's."""
        times = [time for time in (self.browser_seconds, self.server_seconds) if time is not None]
        return min(times, default=None)


@dataclass(frozen=True)
class Entry:
    """How a respondent came in."""

    language: str | None = None
    interviewer: str | None = None
    panel_id: str | None = None


@dataclass(frozen=True)
class Position:
    """Where a respondent stands. Before consent there is no row, and `id` is 0.

    `plan` is drawn when they are admitted: their `blocks`, and whatever else is left to chance.
    """

    id: int
    token: str
    revision: int
    turn: int
    page: Page
    asked_at: float | None
    entry: Entry = field(default_factory=Entry)
    plan: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Admitted:
    """Somebody who passed the screening. `holds` is false once they seem to have dropped out."""

    screening: dict[str, Any]
    blocks: dict[str, int]
    holds: bool


@dataclass(frozen=True)
class Transcript:
    """A respondent with every answer, undone ones too."""

    at: Position
    replies: list[Reply]

    @property
    def standing(self) -> list[Reply]:
        return [reply for reply in self.replies if not reply.undone]

    def answers(self, stages: Iterable[str]) -> dict[str, Any]:
        """The standing answers on these forms, by question."""
        wanted = set(stages)
        forms = (reply.answer for reply in self.standing if reply.page.stage in wanted)
        return {name: answer for form in forms for name, answer in form.items()}

    def seconds(self, *stages: str) -> float:
        """The time spent on these pages, or with none named on all."""
        return sum(r.seconds or 0 for r in self.replies if not stages or r.page.stage in stages)
