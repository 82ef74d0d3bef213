"""The database as tables that are safe in a spreadsheet, and the value sets that follow."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import qolfast.paprika as paprika
from qolfast._system.atomic import replacing
from qolfast._system.spreadsheet import spreadsheet_safe
from qolfast._web.survey import flow
from qolfast._web.survey.store import Position, Reply, Store
from qolfast._web.survey.study import FORMS, StudyFile
from qolfast.exceptions import DatabaseError, UsageError

_FORM_STAGES = ("health", "vas", "ranking", *FORMS)
_ANSWER_COLUMNS = (
    "respondent turn stage item left right answer seconds server_seconds answered_at undone"
)
# What an export writes only at times, and so must clear away when it has none.
_OCCASIONAL = ("coefficients.csv", "covariance.csv", "value-set.toml", "subgroups.csv")


@dataclass(frozen=True)
class Exported:
    """The counts of respondents, and the names of the files written."""

    started: int
    finished: int
    kept: int
    files: list[str]


def export(
    store: Store,
    folder: Path,
    *,
    value_set_id: str,
    invalid: Collection[int] = (),
    by: Sequence[str] = (),
    **criteria: Any,
) -> Exported:
    """Write every table into `folder`. `criteria` are the options of `paprika.Study`."""
    everyone = store.everything()
    if not everyone:
        raise DatabaseError(
            f"{store.path}: nobody has consented yet, so there is nothing to export"
        )
    studies = {at.revision: store.study(at.revision) for at, _ in everyone}
    if unknown := set(invalid) - {at.id for at, _ in everyone}:
        raise UsageError(f"--invalid: there is no respondent {min(unknown)}")
    _check_groups(by, studies.values())

    rows, respondents = [], []
    for at, replies in everyone:
        standing = [reply for reply in replies if not reply.undone]
        rows.append(_respondent_row(store, at, standing))
        respondents.append(_respondent(studies[at.revision], at, standing, at.id in invalid))
    study = paprika.Study(respondents, **criteria)
    quality = study.quality()
    answers = [row for at, replies in everyone for row in _answer_rows(at, replies)]
    outputs: dict[str, Any] = {
        "answers.csv": pd.DataFrame(answers, columns=_ANSWER_COLUMNS.split(), dtype=object),
        "respondents.csv": pd.DataFrame(rows, dtype=object),
        "quality.csv": quality,
        "exclusions.csv": study.exclusions(),
        "weights.csv": study.personal(),
    }
    kept = int((~quality["excluded"]).sum())
    if kept:
        social = study.social()
        outputs["coefficients.csv"] = social.summary()
        outputs["covariance.csv"] = social.cov_params().reset_index(names="parameter")
        outputs["value-set.toml"] = social.value_set(id=value_set_id)
        if by:
            outputs["subgroups.csv"] = _subgroups(study, by)
    for revision, served in studies.items():
        outputs[f"study-{revision}.toml"] = tomli_w.dumps(served.document, multiline_strings=True)
    _write(outputs, folder)
    finished = sum(at.page.stage == "finished" for at, _ in everyone)
    return Exported(len(everyone), finished, kept, list(outputs))


def _check_groups(by: Sequence[str], studies: Collection[StudyFile]) -> None:
    forms = [study.forms[stage] for study in studies for stage in _FORM_STAGES]
    known = {field.name: None for form in forms for field in form if field.type != "text"}
    for name in by:
        if name not in known:
            raise UsageError(f"--by: no question is named {name!r}; there are {', '.join(known)}")


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


def _cell(answer: Any) -> Any:
    return " | ".join(answer) if isinstance(answer, list) else answer


def _form_answers(standing: list[Reply]) -> dict[str, Any]:
    forms = (reply.answer for reply in standing if reply.page.stage in _FORM_STAGES)
    return {name: answer for form in forms for name, answer in form.items()}


def _respondent_row(store: Store, at: Position, standing: list[Reply]) -> dict[str, Any]:
    row = {
        "respondent": at.id,
        "invitation": store.invitation(at.token),
        "revision": at.revision,
        "stage": at.page.stage,
        "started_at": _time(standing[0].answered_at),
        "last_answer_at": _time(standing[-1].answered_at),
    }
    forms = store.study(at.revision).forms
    given = _form_answers(standing)
    for stage in _FORM_STAGES:
        for field in forms[stage]:
            row[field.name] = _cell(given.get(field.name))
    return row


def _respondent(
    study: StudyFile, at: Position, standing: list[Reply], invalid: bool
) -> paprika.Respondent:
    # The weights are those stored when the respondent saw them, so no later release moves them.
    pages = [at.page, *(reply.page for reply in standing)]
    result = next((page.shown for page in pages if page.stage == "ranking"), {})
    given = _form_answers(standing)
    return paprika.Respondent(
        at.id,
        instrument=study.instrument,
        answers=flow.engine_answers(standing),
        weights=result.get("weights"),
        dead=result.get("dead"),
        ranking_expected=given.get("ranking_expected"),
        invalid=invalid,
        attributes={
            field.name: given.get(field.name) for form in study.forms.values() for field in form
        },
    )


def _answer_rows(at: Position, replies: list[Reply]) -> Iterator[tuple[Any, ...]]:
    for reply in replies:
        sides = [
            " ".join(f"{name}={level}" for name, level in reply.page.shown.get(side, {}).items())
            for side in ("left", "right")
        ]
        times = [None if s is None else round(s, 3) for s in (reply.seconds, reply.server_seconds)]
        items = reply.answer if isinstance(reply.answer, dict) else {"": reply.answer}
        for item, answer in (items or {"": None}).items():
            yield (
                *(at.id, reply.turn, reply.page.stage, item, *sides, _cell(answer)),
                *(*times, _time(reply.answered_at), reply.undone),
            )


def _subgroups(study: paprika.Study, by: Sequence[str]) -> pd.DataFrame:
    rows = [
        {"by": name, "group": group, "n": social.n} | row
        for name in dict.fromkeys(by)
        for group, social in study.social_by(name).items()
        for row in social.summary().to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["by", "group", "n", *study.social().summary()], dtype=object)


def _write(outputs: dict[str, Any], folder: Path) -> None:
    taken = [name for name in (*outputs, *_OCCASIONAL) if (folder / name).exists()]
    if taken and not {"answers.csv", "exclusions.csv"} <= set(taken):
        raise UsageError(
            f"{folder / taken[0]} is not from an export; choose another folder with -o"
        )
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, output in outputs.items():
        with replacing(folder / name) as partial:
            if isinstance(output, pd.DataFrame):
                # DataFrame.map would turn whole numbers into floats in a column with blanks.
                cells = [list(map(spreadsheet_safe, row)) for row in output.to_numpy(object)]
                table = pd.DataFrame(cells, columns=output.columns, dtype=object)
                # Excel reads UTF-8 only after a byte-order mark.
                table.to_csv(partial, index=False, encoding="utf-8-sig")
            elif isinstance(output, str):
                partial.write_text(output, encoding="utf-8")
            else:
                output.save(partial)
    for name in set(_OCCASIONAL) - set(outputs):
        (folder / name).unlink(missing_ok=True)
