"""Methods that are written as a script: a generator that yields pages and is sent their answers.

A script depends only on the stored plan and answers. So running it again over a respondent's
answers finds their next page, and once it ends, the rows that they give to the fit.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Generator, Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd

from qolfast._web.survey.methods.method import Method
from qolfast._web.survey.records import TASKS_DONE, Page, Position, Reply, Transcript
from qolfast.exceptions import DatabaseError

_T = TypeVar("_T")
Script = Generator[Page, Any, _T]
# One respondent's rows of each table.
Rows = dict[str, list[dict[str, Any]]]


class Scripted(Method):
    @abstractmethod
    def script(self, plan: Mapping[str, Any]) -> Script[Rows]: ...

    @abstractmethod
    def fit_command(self, paths: Mapping[str, str], kept: Sequence[Transcript]) -> list[str]:
        """The arguments of `qolfast fit` for the tables, whose `paths` are given by name."""

    def next_page(self, at: Position, replies: Sequence[Reply]) -> Page | None:
        reached = self._replay(at, replies)
        return reached if isinstance(reached, Page) else None

    def rows(self, transcript: Transcript) -> Rows:
        """The rows of somebody who did the tasks."""
        reached = self._replay(transcript.at, transcript.standing)
        if isinstance(reached, Page):
            raise _mismatch(transcript.at)
        return reached

    def tables(self, transcripts: Sequence[Transcript]) -> dict[str, pd.DataFrame]:
        """The tables that the fit takes, from those who did all the tasks."""
        tables: Rows = {}
        for transcript in transcripts:
            if transcript.at.page.progress >= TASKS_DONE:
                for name, rows in self.rows(transcript).items():
                    tables.setdefault(name, []).extend(
                        {"respondent": transcript.at.id, **row} for row in rows
                    )
        return {name: pd.DataFrame(rows).convert_dtypes() for name, rows in tables.items()}

    def describe(self, page: Page) -> dict[str, str]:
        flat = {
            k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in page.shown.items()
        }
        return {"shown": " ".join(f"{key}={value}" for key, value in flat.items())}

    def _replay(self, at: Position, replies: Sequence[Reply]) -> Page | Rows:
        common = ("consent", "screening", *self.before, *self.after)
        script = self.script(at.plan)
        try:
            page = next(script)
            for reply in replies:
                if reply.page.stage not in common:
                    if (page.stage, page.shown) != (reply.page.stage, reply.page.shown):
                        raise _mismatch(at)
                    page = script.send(reply.answer)
        except StopIteration as end:
            rows: Rows = end.value
            return rows
        return page


def _mismatch(at: Position) -> DatabaseError:
    return DatabaseError(
        f"the stored answers of respondent {at.id} do not follow from the study's design"
    )
