"""From the data to the page, and to the workbook of its tables."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd

from qolfast._input.wording import option, warn
from qolfast._system.atomic import replacing
from qolfast._system.extras import require
from qolfast._system.version import __version__
from qolfast.analysis._report import answer, methods, sections
from qolfast.analysis._report.blocks import Block, Table
from qolfast.analysis._report.estimates import Estimates, estimate
from qolfast.analysis._report.options import Options
from qolfast.analysis._report.trial import Trial, prepare
from qolfast.analysis._report.utilities import placed, read_utilities
from qolfast.exceptions import UsageError
from qolfast.files._write_sheets import write_sheets

_Sections = list[tuple[str, str, list[Block]]]  # anchor, title and content


@dataclass(frozen=True)
class Report:
    """What ``report`` gives."""

    html: str = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)
    methods: str = field(repr=False)
    warnings: list[str]
    columns: dict[str, dict[str, Any]] = field(repr=False)
    value_set: str | None


def _sections(trial: Trial, estimates: Estimates | None) -> _Sections:
    parts = [
        ("qalys", "QALYs", answer.qalys(trial, estimates)),
        ("utility", "Utility", sections.utility(trial)),
        ("missing", "Missing and invalid", sections.completeness(trial)),
        ("levels", "Levels", sections.levels(trial)),
        ("states", "States", sections.states(trial)),
        ("change", "Change", sections.change(trial)),
        ("vas", "VAS", sections.vas(trial)),
        ("value-set", "Value set", sections.value_sets(trial)),
        ("citation", "Methods", methods.section(trial, estimates)),
    ]
    return [(anchor, title, made) for anchor, title, blocks in parts if (made := list(blocks))]


def _subtitle(trial: Trial, data: Any) -> str:
    origin, used = trial.origin, trial.origin.value_set
    source = Path(data).name if isinstance(data, str | os.PathLike) else "A table"
    source = "Standard input" if source == "-" else source
    if origin.mapped:
        return f"{source}, mapped to {origin.mapped[1]} by the NICE DSU's table"
    if used is None or origin.instrument is None:
        return f"{source}, with its own utilities" + ("" if used is None else f" from {used.id}")
    about = ", ".join(str(fact) for fact in (used.method, used.year) if fact)
    return f"{source}, scored with {used.id}" + (f": {about}" if about else "")


def _render(parts: _Sections, title: str, subtitle: str, notices: Sequence[str]) -> str:
    jinja2, folder = require("jinja2", "plot"), resources.files("qolfast.analysis._report")
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page: str = environment.get_template("page.html").render(
        title=title, subtitle=subtitle, warnings=notices, sections=parts, version=__version__
    )
    return page.lstrip()


def _same_file(one: str, other: str) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def _check_targets(data: Any, output: Any, workbook: Any) -> None:
    for module in ("jinja2", "matplotlib", "scipy"):
        require(module, "plot")
    if output is not None and Path(output).suffix.lower() == ".xlsx":
        raise UsageError(f"the report is an HTML page; its tables go to {option('workbook')}")
    if workbook is not None:
        require("xlsxwriter", "files")
        if Path(workbook).suffix.lower() != ".xlsx":
            raise UsageError(f"{option('workbook')} names an .xlsx file, not {str(workbook)!r}")
    for target in (output, workbook) if isinstance(data, str | os.PathLike) else ():
        if target is not None and os.fspath(data) != "-" and _same_file(str(data), str(target)):
            raise UsageError(f"the report would replace its own data, {data}")


def _save(made: Report, output: Any, workbook: Any) -> None:
    """Neither file takes its place until both are written."""
    with ExitStack() as stack:
        if output is not None:
            temporary = stack.enter_context(replacing(output))
            temporary.write_text(made.html, encoding="utf-8", errors="replace")
        if workbook is not None:
            sheets = [
                (caption, [list(table), *table.astype(object).where(table.notna()).to_numpy()])
                for caption, table in made.tables.items()
            ]
            notes = [["Methods", text] for text in made.methods.split("\n\n")]
            notes += [["Warning", text] for text in made.warnings]
            sheets.append(("Methods and warnings", [["kind", "text"], *notes]))
            write_sheets(stack.enter_context(replacing(workbook)), sheets)


def write_report(
    data: Any, options: Options, output: Any, workbook: Any, title: str | None
) -> Report:
    """Each warning is given once, and also stands at the top of the page."""
    _check_targets(data, output, workbook)
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            responses, origin = read_utilities(data, options)
            with placed(responses.place):
                trial = prepare(responses, origin, options)
                estimates = estimate(trial)
    finally:
        given = {str(each.message): each.message for each in caught}
        for message in given.values():
            warn(message if isinstance(message, Warning) else UserWarning(message))
    notices = [text for text, message in given.items() if isinstance(message, UserWarning)]
    notices += [f"Value set {vs.id}. {text}" for vs in origin.value_sets for text in vs.cautions]
    parts = _sections(trial, estimates)
    system = "Utility" if origin.instrument is None else methods.instrument_title(origin.instrument)
    blocks = [block for *_, made in parts for block in made if isinstance(block, Table)]
    made = Report(
        _render(parts, title or f"{system} report", _subtitle(trial, data), notices),
        {
            each.caption: each.data.rename(columns=trial.by).reset_index(drop=True)
            for each in blocks
        },
        methods.pasted(trial, estimates),
        notices,
        responses.visits or {"": responses.columns},
        origin.name,
    )
    _save(made, output, workbook)
    return made
