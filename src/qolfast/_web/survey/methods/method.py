"""What the survey asks of a valuation method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar

from qolfast._input.instruments import Instrument
from qolfast._web.survey.fields import Field
from qolfast._web.survey.records import TASKS_DONE, Page, Position, Reply, Transcript
from qolfast._web.survey.wording import Wording

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class View:
    """A page in words. It takes one of `choices`, or else its `fields`.

    `check` sees a form whose fields are each valid, and gives the wording keys of further errors.
    """

    template: str
    variables: dict[str, Any] = field(default_factory=dict)
    fields: tuple[Field, ...] = ()
    choices: tuple[str, ...] = ()
    check: Callable[[dict[str, Any]], dict[str, str]] = lambda _: {}


def task_progress(share: float) -> float:
    """The progress bar when this share of the valuation tasks is done."""
    return 0.13 + (TASKS_DONE - 0.15) * share


class Method(ABC):
    """A method under one study's design, which its constructor checks and fills in."""

    name: ClassVar[str]
    default_instrument: ClassVar[str]
    # The common pages that come before and after its tasks. `before` has a page that always shows.
    before: ClassVar[tuple[str, ...]]
    after: ClassVar[tuple[str, ...]]

    design: dict[str, Any]

    def __init__(self, instrument: Instrument, design: Any) -> None:
        self.instrument = instrument
        # For each part of the design that is dealt out, its number of blocks.
        self.blocks: dict[str, int] = {}

    @property
    def block_columns(self) -> dict[str, str]:
        """The columns of the export that hold a respondent's blocks, with their parts."""
        return {f"{part}_block": part for part in self.blocks}

    @classmethod
    @abstractmethod
    def starter(cls, instrument: Instrument, seed: int, given: Mapping[str, Any]) -> str:
        """The lines under [design] in a new study file. `given` has the user's own tables."""

    def cautions(self) -> list[str]:
        """What would keep the answers from giving a value set. A pilot may mean it."""
        return []

    def plan(self, blocks: Mapping[str, int], chance: Random) -> dict[str, Any]:
        """All that is left to chance for one respondent. It is stored, and never drawn again."""
        return {}

    @abstractmethod
    def next_page(self, at: Position, replies: Sequence[Reply]) -> Page | None:
        """The task that follows the answers that stand; None when the tasks are done."""

    def result(self, replies: Sequence[Reply]) -> dict[str, Any]:
        """What the last page shows."""
        return {}

    @abstractmethod
    def view(self, page: Page, wording: Wording, plain: View) -> View:
        """One of its own pages; for any other, `plain`."""

    @abstractmethod
    def describe(self, page: Page) -> dict[str, str]:
        """What a page showed, as columns of the table of answers."""

    @abstractmethod
    def quality(self, transcripts: Sequence[Transcript]) -> pd.DataFrame:
        """A row for each who did the tasks: `respondent`, then measures and true-or-false flags."""

    def interviewer_verdicts(self, transcripts: Sequence[Transcript]) -> dict[str, str]:
        """The protocol's verdict on each interviewer, where it has one."""
        return {}
