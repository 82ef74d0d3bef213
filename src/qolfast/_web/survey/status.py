"""How the fieldwork stands: progress, quotas, blocks, drop-out, and quality by interviewer."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from qolfast._web.survey.records import ENDINGS, TASKS_DONE, Position, Transcript
from qolfast._web.survey.store import Store
from qolfast._web.survey.study import StudyFile
from qolfast.exceptions import DatabaseError

_OUTCOMES = ("finished", "in progress", "dropped out", "screened out", "over quota", "withdrawn")
_ALL, _NONE = "(all)", "(none)"


def status(store: Store, now: float) -> dict[str, pd.DataFrame]:
    """Tables by their headings. Those with nothing to say are left out."""
    if not store.latest_revision():
        raise DatabaseError(f"{store.path}: no study has been served from it yet")
    study, everyone = store.study(store.latest_revision()), store.everything()
    since = now - study.fieldwork.idle_seconds
    outcome = {one.at.id: _outcome(one.at, since) for one in everyone}
    counts = Counter(outcome.values())
    progress = {"started": len(everyone), **{name: counts[name] for name in _OUTCOMES}}
    progress["erased"] = len(store.erased())
    admitted = store.admitted(since)
    taking_part = [one for one in everyone if outcome[one.at.id] in _OUTCOMES[:3]]
    dropped = [one.at.page for one in taking_part if outcome[one.at.id] == "dropped out"]
    stages = Counter(page.stage for page in sorted(dropped, key=lambda page: page.progress))
    held = {
        part: [sum(a.holds and a.blocks.get(part) == n + 1 for a in admitted) for n in range(count)]
        for part, count in study.method.blocks.items()
    }
    languages = Counter(one.at.entry.language or study.wording().language for one in taking_part)
    tables = {
        "Progress": _table(["", "respondents"], progress.items()),
        "Quotas": _table(
            ["quota", "filled", "limit"],
            [(quota.name, quota.filled(admitted), quota.limit) for quota in study.fieldwork.quotas],
        ),
        "Blocks": _table(
            ["of", "blocks", "fewest respondents", "most"],
            [(part, len(sizes), min(sizes), max(sizes)) for part, sizes in held.items()],
        ),
        "Languages": _table(
            ["language", "respondents"], languages.items() if len(study.languages) > 1 else []
        ),
        f"Drop-out, after {study.fieldwork.idle_seconds // 60} minutes without an answer": _table(
            ["at", "respondents", "share"],
            [(stage, n, f"{n / len(taking_part):.0%}") for stage, n in stages.items()],
        ),
        "Quality by interviewer": _quality(study, taking_part, outcome),
    }
    return {heading: table for heading, table in tables.items() if len(table)}


def _outcome(at: Position, since: float) -> str:
    if at.page.stage in ENDINGS:
        return at.page.stage.replace("_", " ")
    return "in progress" if (at.asked_at or 0) >= since else "dropped out"


def _table(columns: list[str], rows: Any) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=columns).set_index(columns[0])


def _quality(
    study: StudyFile, transcripts: Sequence[Transcript], outcome: dict[int, str]
) -> pd.DataFrame:
    """A column an interviewer: flags are counted, and measures averaged."""
    if not transcripts:
        return pd.DataFrame()
    groups = {_ALL: list(transcripts)}
    if any(one.at.entry.interviewer for one in transcripts):
        for one in transcripts:
            groups.setdefault(one.at.entry.interviewer or _NONE, []).append(one)
    done = [one for one in transcripts if one.at.page.progress >= TASKS_DONE]
    quality = study.method.quality(done).set_index("respondent") if done else pd.DataFrame()
    verdicts = study.method.interviewer_verdicts(done) if done and len(groups) > 1 else {}
    columns = {}
    for name, members in sorted(groups.items()):
        rows = quality[quality.index.isin([one.at.id for one in members])]
        minutes = [one.seconds() / 60 for one in members if outcome[one.at.id] == "finished"]
        column: dict[str, Any] = {
            "interviews": len(members),
            "dropped out": sum(outcome[one.at.id] == "dropped out" for one in members),
            "did the tasks": len(rows),
            "median minutes": f"{pd.Series(minutes).median():.1f}" if minutes else "",
        }
        for measure, values in rows.items():
            if pd.api.types.is_bool_dtype(values):
                column[str(measure)] = int(values.sum())
            elif pd.api.types.is_numeric_dtype(values):
                column[f"mean {measure}"] = f"{values.mean():.2f}" if values.notna().any() else ""
        columns[name] = column | ({"verdict": verdicts.get(name, "")} if verdicts else {})
    return pd.DataFrame(columns, dtype=object)
