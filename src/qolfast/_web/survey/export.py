"""The database as tables that are safe in a spreadsheet, and the value sets that follow."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import qolfast.paprika as paprika
from qolfast._input.instruments import INSTRUMENTS
from qolfast._system.atomic import replacing
from qolfast._system.spreadsheet import spreadsheet_safe
from qolfast._web.survey.fields import Field
from qolfast._web.survey.methods.method import Method
from qolfast._web.survey.methods.paprika import Paprika
from qolfast._web.survey.methods.scripted import Scripted
from qolfast._web.survey.records import TASKS_DONE, Transcript
from qolfast._web.survey.store import Store
from qolfast._web.survey.study import FORMS, StudyFile
from qolfast.exceptions import DatabaseError, DataError, UsageError

_FORM_STAGES = ("screening", "health", "vas", "ranking", *FORMS)
_TURNED_AWAY = ("screened_out", "over_quota")
_FIRST_COLUMNS = ["respondent", "turn", "stage", "item"]
# What an export writes only at times, and so must clear away when it has none.
_PAPRIKA_FILES = (
    "coefficients.csv",
    "covariance.csv",
    "value-set.toml",
    "subgroups.csv",
    "subgroup-tests.csv",
)
_FIT_FILES = ("tto.csv", "dce.csv", "interviews.csv", "lottery.csv", "ratings.csv", "quality.csv")


@dataclass(frozen=True)
class Exported:
    """The counts of respondents, the files written, and the arguments of `qolfast fit` for them."""

    started: int
    finished: int
    kept: int
    withdrawn: int
    files: list[str]
    fit: list[str] | None


def export(
    store: Store,
    folder: Path,
    *,
    value_set_id: str,
    invalid: Collection[int] = (),
    by: Sequence[str] = (),
    robust: bool = False,
    **criteria: Any,
) -> Exported:
    """Write every table into `folder`. `by` and `criteria`, those of `Study`, are for PAPRIKA."""
    stored, erased = store.everything(), store.erased()
    if not stored and not erased:
        raise DatabaseError(
            f"{store.path}: nobody has consented yet, so there is nothing to export"
        )
    if unknown := set(invalid) - {one.at.id for one in stored} - set(erased):
        raise UsageError(f"--invalid: there is no respondent {min(unknown)}")
    everyone = [one for one in stored if one.at.page.stage != "withdrawn"]
    studies = {one.at.revision: store.study(one.at.revision) for one in everyone}
    method = store.study(max(studies, default=store.latest_revision())).method
    _check_groups(by, studies.values())

    answers = [row for one in everyone for row in _answer_rows(method, one)]
    rows = [_respondent_row(store, one) for one in everyone]
    outputs: dict[str, Any] = {
        "answers.csv": pd.DataFrame(
            answers, columns=None if answers else _FIRST_COLUMNS, dtype=object
        ),
        "respondents.csv": pd.DataFrame(
            rows, columns=None if rows else ["respondent"], dtype=object
        ),
    }
    admitted = [one for one in everyone if one.at.page.stage not in _TURNED_AWAY]
    kept, fit = 0, None
    if isinstance(method, Paprika):
        respondents = [
            method.respondent(one, _attributes(studies[one.at.revision], one), one.at.id in invalid)
            for one in admitted
        ]
        study = paprika.Study(respondents, **criteria)
        outputs |= _paprika_outputs(study, value_set_id, by, robust)
        kept = int((~outputs["quality.csv"]["excluded"]).sum())
    elif isinstance(method, Scripted):
        done = [one for one in admitted if one.at.page.progress >= TASKS_DONE]
        if valid := [one for one in done if one.at.id not in invalid]:
            tables, kept = method.tables(valid), len(valid)
            outputs |= {f"{name}.csv": table for name, table in tables.items()}
            outputs["quality.csv"] = method.quality(valid)
            if method.instrument in INSTRUMENTS.values():
                paths = {name: str(folder / f"{name}.csv") for name in tables}
                fit = method.fit_command(paths, valid)
                fit += ["--robust"] * robust + [
                    "--id",
                    value_set_id,
                    "-o",
                    str(folder / "value-set.toml"),
                ]
    for revision, served in studies.items():
        outputs[f"study-{revision}.toml"] = tomli_w.dumps(served.document, multiline_strings=True)
    _write(outputs, folder, _PAPRIKA_FILES if isinstance(method, Paprika) else _FIT_FILES)
    finished = sum(one.at.page.stage == "finished" for one in everyone)
    return Exported(len(everyone), finished, kept, len(stored) - len(everyone), list(outputs), fit)


def _paprika_outputs(
    study: paprika.Study, value_set_id: str, by: Sequence[str], robust: bool
) -> dict[str, Any]:
    quality = study.quality()
    outputs: dict[str, Any] = {
        "quality.csv": quality,
        "exclusions.csv": study.exclusions(),
        "weights.csv": study.personal(),
    }
    if not quality["excluded"].all():
        social = study.social(robust=robust)
        outputs["coefficients.csv"] = social.summary()
        outputs["covariance.csv"] = social.cov_params().reset_index(names="parameter")
        outputs["value-set.toml"] = social.value_set(id=value_set_id)
        if by:
            outputs |= _subgroups(study, by, robust, list(outputs["coefficients.csv"]))
    return outputs


def _questions(study: StudyFile) -> list[Field]:
    return [field for stage in _FORM_STAGES for field in study.forms.get(stage, ())]


def _check_groups(by: Sequence[str], studies: Collection[StudyFile]) -> None:
    known = {f.name: None for study in studies for f in _questions(study) if f.type != "text"}
    known |= {column: None for study in studies for column in study.entry_columns}
    for name in by:
        if name not in known:
            raise UsageError(f"--by: no question is named {name!r}; there are {', '.join(known)}")


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


def _cell(answer: Any) -> Any:
    return " | ".join(answer) if isinstance(answer, list) else answer


def _attributes(study: StudyFile, one: Transcript) -> dict[str, Any]:
    """How a respondent came in, their blocks, and their answers to the forms."""
    given, blocks = one.answers(_FORM_STAGES), one.at.plan.get("blocks", {})
    return {
        **{column: getattr(one.at.entry, column) for column in study.entry_columns},
        **{column: blocks.get(part) for column, part in study.method.block_columns.items()},
        **{field.name: given.get(field.name) for field in _questions(study)},
    }


def _respondent_row(store: Store, one: Transcript) -> dict[str, Any]:
    at, standing = one.at, one.standing
    attributes = _attributes(store.study(at.revision), one)
    return {
        "respondent": at.id,
        "invitation": store.invitation(at.token),
        "revision": at.revision,
        "stage": at.page.stage,
        "started_at": _time(standing[0].answered_at),
        "last_answer_at": _time(standing[-1].answered_at),
        **{name: _cell(answer) for name, answer in attributes.items()},
    }


def _answer_rows(method: Method, one: Transcript) -> Iterator[dict[str, Any]]:
    for reply in one.replies:
        shown = method.describe(reply.page)
        times = [None if s is None else round(s, 3) for s in (reply.seconds, reply.server_seconds)]
        items = reply.answer if isinstance(reply.answer, dict) else {"": reply.answer}
        for item, answer in (items or {"": None}).items():
            yield {
                "respondent": one.at.id,
                "turn": reply.turn,
                "stage": reply.page.stage,
                "item": item,
                **shown,
                "answer": _cell(answer),
                "seconds": times[0],
                "server_seconds": times[1],
                "answered_at": _time(reply.answered_at),
                "undone": reply.undone,
            }


def _subgroups(
    study: paprika.Study, by: Sequence[str], robust: bool, columns: list[str]
) -> dict[str, pd.DataFrame]:
    rows, tests = [], []
    for name in dict.fromkeys(by):
        for group, social in study.social_by(name, robust=robust).items():
            summary = social.summary().to_dict("records")
            rows += [{"by": name, "group": group, "n": social.n} | row for row in summary]
        with suppress(DataError):  # The groups are too few or too small to test.
            compared = study.compare(name, robust=robust).to_dict("records")
            tests += [{"by": name} | row for row in compared]
    table = pd.DataFrame(rows, columns=["by", "group", "n", *columns], dtype=object)
    tested = {"subgroup-tests.csv": pd.DataFrame(tests, dtype=object)} if tests else {}
    return {"subgroups.csv": table, **tested}


def _is_export(folder: Path) -> bool:
    if not (folder / "answers.csv").is_file():
        return False
    with (folder / "answers.csv").open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(100).startswith(",".join(_FIRST_COLUMNS))


def _write(outputs: dict[str, Any], folder: Path, occasional: Sequence[str]) -> None:
    taken = [name for name in (*outputs, *occasional) if (folder / name).exists()]
    if taken and not _is_export(folder):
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
    for name in set(occasional) - set(outputs):
        (folder / name).unlink(missing_ok=True)
