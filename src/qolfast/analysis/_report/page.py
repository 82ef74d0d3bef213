"""From a data file to the page."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qolfast._input.wording import name_columns
from qolfast._system.atomic import replacing
from qolfast._system.extras import require
from qolfast._system.version import __version__
from qolfast.analysis._comparison import shared_instrument
from qolfast.analysis._report import sections
from qolfast.analysis._report.trial import Options, Trial, prepare
from qolfast.exceptions import CellError, DataError, UsageError
from qolfast.files._frames import Responses, load_responses

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet


@contextmanager
def _placed(
    responses: Responses, rows: Any, headers: Mapping[Any, str] | None = None
) -> Iterator[None]:
    """Restate a bad cell's error with the file's own line number and column name."""
    try:
        yield
    except CellError as error:
        error.column = (headers or {}).get(error.column, error.column)
        raise DataError(error.describe(responses.place(rows[error.row]))) from error


def _counts(trial: Trial) -> dict[str, str]:
    frame = trial.frame
    complete, invalid = int(frame["utility"].count()), int(frame["invalid"].sum())
    counts = {"Patients": frame["patient"].nunique()} if "patient" in frame else {}
    counts |= {"Rows": len(frame), "Complete": complete}
    counts |= {"Missing a level": len(frame) - complete - invalid, "Invalid": invalid}
    return {name: f"{count:,}" for name, count in counts.items()}


def _render(
    trial: Trial, others: Sequence[ValueSet], title: str, source: str, notices: Sequence[str]
) -> str:
    # First, because it can find a fault in the data, and plots take seconds.
    qalys = iter(list(sections.qalys(trial)))
    parts = [
        ("utility", "Utility", sections.utility(trial)),
        ("qalys", "QALYs", qalys),
        ("missing", "Missing and invalid", sections.completeness(trial)),
        ("levels", "Levels", sections.levels(trial)),
        ("states", "States", sections.states(trial)),
        ("change", "Change", sections.change(trial)),
        ("vas", "VAS", sections.vas(trial)),
        ("value-set", "Value set", sections.value_sets(trial, others)),
        ("citation", "Citation", sections.citation(trial, others)),
    ]
    made = [{"anchor": a, "title": name, "blocks": list(blocks)} for a, name, blocks in parts]
    jinja2, folder = require("jinja2", "plot"), resources.files("qolfast.analysis._report")
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    used = trial.value_set
    facts = (used.method, used.year)
    about = ", ".join(str(fact) for fact in facts if fact)
    page: str = environment.get_template("page.html").render(
        title=title,
        subtitle=f"{source}, scored with {used.id}" + (f": {about}" if about else ""),
        columns=name_columns(trial.read_from),
        counts=_counts(trial),
        warnings=notices,
        sections=[section for section in made if section["blocks"]],
        version=__version__,
    )
    return page.lstrip()


def write_report(
    path: str,
    output: str,
    value_sets: Sequence[ValueSet],
    options: Options,
    *,
    title: str | None,
    reading: dict[str, Any],
) -> dict[str, str]:
    """Write the report on ``path``, and return the columns that the states were read from.

    The first value set scores it; the others are compared.
    """
    for module in ("jinja2", "matplotlib", "scipy"):
        require(module, "plot")
    if path != "-" and os.path.exists(output) and os.path.samefile(path, output):
        raise UsageError(f"the report would replace its own data, {path}")
    used, *others = value_sets
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        shared_instrument(value_sets)
        ids = [name for name in (options.id, options.time, options.group) if name is not None]
        responses = load_responses(path, used, options.coding, ids, **reading)
        with _placed(responses, range(len(responses.levels))):
            trial = prepare(responses, used, options)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    notices = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
    notices += [f"Value set {each.id}. {text}" for each in value_sets for text in each.cautions]
    source = "Standard input" if path == "-" else Path(path).name
    title = title or f"{sections.instrument_title(used)} report"
    with _placed(responses, trial.frame.index, trial.headers):
        page = _render(trial, others, title, source, notices)
    with replacing(output) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return responses.columns
