"""A file and the state of its pickers: what the page shows of it, and the files made from it."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qolfast import analysis
from qolfast._input.audit import Audit
from qolfast._input.coding import Coding
from qolfast._input.shape import Shape
from qolfast._input.wide import Visits
from qolfast._input.wording import counted
from qolfast._web.app.design import Design, make_design
from qolfast._web.app.messages import Heard, listening
from qolfast._web.app.pickers import Form, SetPicker, given
from qolfast._web.app.plan import Plan, likeliest, make_plan, reading_options
from qolfast._web.app.recipe import Call, recipes
from qolfast._web.app.uploads import Upload
from qolfast.exceptions import InvalidStateWarning, UsageError
from qolfast.files._inspect import Inspection, inspect_file
from qolfast.files._methods import Method, Utilities
from qolfast.files._output import Target
from qolfast.files._review import Review, review_file
from qolfast.files._score import score_by
from qolfast.files._source import Reading
from qolfast.mapping._methods import Choices

_PACKED = r"(?i)(\.[a-z0-9]{1,8})?(\.gz|\.bz2|\.xz)?$"
# Formats that are read but not written, and the nearest that is.
_WRITTEN_AS = {".xls": ".xlsx", ".sas7bdat": ".xpt"}


def output_names(name: str) -> dict[str, str]:
    """The names of the scored file, in the format of the given one, and of the report."""
    ending = re.search(_PACKED, name)
    assert ending is not None
    stem, suffix = name[: ending.start()], ending[1] or ""
    suffix = _WRITTEN_AS.get(suffix.lower(), suffix)
    for own in (suffix + (ending[2] or ""), suffix, ".csv"):
        try:
            Target.of(f"scored{own}", "")
            break
        except UsageError:
            continue
    return {"score": f"{stem}-scored{own}", "report": f"{stem}-report.html"}


class _Told(Method):
    """Another method, that says how many rows it has been given."""

    def __init__(self, method: Method, tell: Callable[[int], None]) -> None:
        self._method, self._tell, self._rows = method, tell, 0
        self.instruments, self.names = method.instruments, method.names

    def reads(self, headers: Sequence[Any], coding: Coding) -> list[int]:
        return self._method.reads(headers, coding)

    def read(self, table: Any, coding: Coding, audit: Audit) -> Any:
        return self._method.read(table, coding, audit)

    def score(self, table: Any, coding: Coding, audit: Audit) -> Utilities:
        utilities = self._method.score(table, coding, audit)
        self._rows += len(utilities[0])
        self._tell(self._rows)
        return utilities

    def visits(self, headers: Sequence[Any], coding: Coding) -> Visits:
        return self._method.visits(headers, coding)

    def items(self, coding: Coding) -> dict[Any, Any] | list[Any] | None:
        return self._method.items(coding)


class Scoring:
    """Each step is None until those before it are done."""

    plan: Plan | None = None
    picker: SetPicker | None = None
    review: Review | None = None
    design: Design | None = None

    def __init__(self, upload: Upload, form: Form) -> None:
        upload.check_whole()
        self.upload, self.form, self.reading = upload, form, reading_options(form)
        self.names = output_names(upload.path.name)
        self.found, self.checked = Inspection(), Heard()
        self.options: dict[str, Any] = {}
        upload.tell("Waiting for another job")
        with listening() as self.heard:
            self._look()

    def _inspect(self) -> Inspection:
        self.upload.forget()
        return inspect_file(self.upload.path, **self.reading)

    def _look(self) -> None:
        upload = self.upload
        upload.tell("Reading the file")
        self.found = upload.keep("found", self.reading, self._inspect)
        if (frame := self.found.frame) is None:
            return
        self.likeliest = likeliest(self.found.candidates)
        if (plan := make_plan(self.form, frame, self.found.candidates)) is None:
            return
        self.plan, self.picker = plan, SetPicker.of(self.form, plan.instrument.name)
        self.design = make_design(self.form, frame, plan, upload)
        if self.picker.chosen is not None and plan.complete:
            self.options = {"value_set": self.picker.chosen.id, **plan.options, **self.reading}
            self.review, self.checked = upload.keep("review", self.options, self._check)

    def _arguments(self, errors: str) -> tuple[Method, Coding, Reading, Shape]:
        get = self.options.get
        method = Choices(
            value_set=get("value_set"),
            form=get("form"),
            scaled=get("scaled", False),
            good_bit=get("good_bit"),
        ).method()
        coding = Coding(get("columns"), get("missing"), errors, get("levels"), get("first_level"))
        shape = Shape(get("shape", "long"), *map(get, ("id", "time", "item", "answer")))
        return method, coding, Reading(**self.reading), shape

    def _check(self) -> tuple[Review | None, Heard]:
        review, total = None, len(self.found.frame) if self.found.frame is not None else 0

        def tell(rows: int) -> None:
            self.upload.tell(f"Checked {counted(rows, 'row')}", min(rows / max(total, 1), 1))

        self.upload.tell("Checking the answers", 0)
        with listening() as heard:
            method, coding, reading, shape = self._arguments("raise")
            review = review_file(method, self.upload.path, coding, reading, shape, tell)
        heard.warnings = [text for text in heard.warnings if text not in self.found.notices]
        return review, heard

    @property
    def errors(self) -> str:
        return "nan" if self.form.text("errors") else "raise"

    @property
    def ready(self) -> bool:
        """Whether nothing is left that would stop the scoring."""
        review = self.review
        if review is None or review.refusal:
            return False
        return not review.invalid or self.errors == "nan"

    def _call(self, verb: str) -> Call:
        own: dict[str, Any] = {"errors": "nan" if self.errors == "nan" else None}
        if verb == "score":
            own |= {"name": self.form.text("name"), "replace": bool(self.form.text("replace"))}
        else:
            assert self.design is not None
            own = self.design.options
        options = self.options | given(own) | {"output": self.names[verb]}
        return Call(verb, self.upload.path.name, options)

    @property
    def recipes(self) -> dict[str, str]:
        return recipes([self._call(verb) for verb in self.names])

    def _score(self, output: Path, options: dict[str, Any]) -> None:
        assert self.review is not None
        visits, total = max(len(self.review.visits), 1), max(self.review.rows, 1)

        def tell(states: int) -> None:
            if (rows := states // visits) < total:
                self.upload.tell(f"Scored {counted(rows, 'row')}", rows / total)
            else:
                self.upload.tell("Writing the file")

        method, coding, reading, shape = self._arguments(self.errors)
        name, replace = options.get("name", "utility"), "replace" in options
        path, told = self.upload.path, _Told(method, tell)
        score_by(told, path, output, coding, reading, shape, name=name, replace=replace)

    def make(self, verb: str) -> Heard:
        """Write the scored file or the report, and say what has not been said yet."""
        self.upload.made.pop(verb, None)
        output = self.upload.folder / self.names[verb]
        with listening() as heard:
            if not self.ready:
                raise UsageError("the file cannot be scored yet: see the steps above")
            warnings.simplefilter("ignore", InvalidStateWarning)  # the check shows these rows
            options = dict(self._call(verb).options)
            if verb == "score":
                self.upload.tell("Scoring", 0)
                self._score(output, options)
            else:
                self.upload.tell("Making the report")
                assert self.design is not None
                if self.design.error:
                    raise UsageError(self.design.error)
                options["output"] = output
                analysis.report(self.upload.path, **options)
            self.upload.made[verb] = output
        self.upload.tell("Done", 1)
        said = [*self.found.notices, *self.checked.warnings]
        heard.warnings = [text for text in heard.warnings if text not in said]
        return heard

    def plain(self, message: str | None) -> str | None:
        """A message without the folder of the app's copy."""
        return message and message.replace(f"{self.upload.path.parent}{os.sep}", "")
