"""The rating tasks of the Danish 15D study (Wittrup-Jensen and Pedersen)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any

import pandas as pd

from qolfast._input.instruments import INSTRUMENTS, Instrument
from qolfast._web.survey.methods.blocks import code, listed
from qolfast._web.survey.methods.method import View, task_progress
from qolfast._web.survey.methods.ratings import Item, rating_view
from qolfast._web.survey.methods.scripted import Rows, Script, Scripted
from qolfast._web.survey.records import Page, Transcript
from qolfast._web.survey.settings import as_option, as_table, as_texts, as_type
from qolfast._web.survey.wording import Wording
from qolfast.exceptions import StudyFileError

_TASKS = ("top", "bottom", "level", "worst")
_DURATIONS = ("unspecified", "one month", "one year")
# The paper's five samples: each one's tasks, with the duration that they state.
_SAMPLES = (
    {"top": "unspecified", "level": "unspecified"},
    {"top": "unspecified", "level": "one month"},
    {"bottom": "unspecified", "level": "one year"},
    {"bottom": "one year", "level": "one year"},
    {"worst": "unspecified"},
)
_COLUMNS = ["respondent", "sample", "task", "duration", "dimension", "level", "state", "vas"]


class Vas15d(Scripted):
    name = "vas15d"
    default_instrument = "15d"
    before = ("demographics", "instructions")
    after = ("vas", "health", "feedback")

    def __init__(self, instrument: Instrument, design: Any) -> None:
        super().__init__(instrument, design)
        if instrument != INSTRUMENTS["15d"]:
            raise StudyFileError(f"instrument: vas15d values the 15d, not {instrument.name}")
        as_table(design, "design", ("order", "samples", "anchors"))
        order = as_texts(design.get("order", list(instrument.dimensions)), "design.order")
        if set(order) != set(instrument.dimensions):
            raise StudyFileError(f"design.order: list each of {', '.join(instrument.dimensions)}")
        samples = as_type(design.get("samples", list(_SAMPLES)), list, "design.samples")
        for number, sample in enumerate(samples or [{}], 1):
            where = f"design.samples, sample {number}"
            if not as_table(sample, where, _TASKS):
                raise StudyFileError(f"{where}: it has no task")
            for task, duration in sample.items():
                as_option(duration, f"{where}, {task}", _DURATIONS)
        anchors = as_type(design.get("anchors", True), bool, "design.anchors")
        self.design = {"order": order, "samples": samples, "anchors": anchors}
        self.blocks = {"samples": len(samples)}

    @classmethod
    def starter(cls, instrument: Instrument, seed: int, given: Mapping[str, Any]) -> str:
        order = Random(seed).sample(instrument.dimensions, len(instrument.dimensions))
        samples = (", ".join(f'{k} = "{v}"' for k, v in sample.items()) for sample in _SAMPLES)
        return (
            f"# Drawn at random once, and the same for everyone.\norder = {listed(order)}\n"
            "# Whether each page of levels also has being unconscious and being dead.\n"
            "anchors = true\n"
            "# Each respondent joins one sample. Its tasks are of top, bottom, level and worst;\n"
            f"# each states one of the durations {listed(_DURATIONS)}.\nsamples = [\n"
            + "".join(f"    {{ {sample} }},\n" for sample in samples)
            + "]"
        )

    def cautions(self) -> list[str]:
        lacking = [task for task in ("top", "level") if not self._asks(task)]
        return [f"design.samples has no task {task}, which the fit needs" for task in lacking]

    def _asks(self, task: str) -> bool:
        return any(task in sample for sample in self.design["samples"])

    def script(self, plan: Mapping[str, Any]) -> Script[Rows]:
        number = plan["blocks"]["samples"]
        sample, rows = self.design["samples"][number - 1], []
        pages = [
            (task, {"duration": sample[task]} | ({"dimension": name} if name else {}))
            for task in _TASKS
            if task in sample
            for name in (self.design["order"] if task == "level" else [None])
        ]
        for done, (task, shown) in enumerate(pages):
            ratings = yield Page(task, shown, task_progress(done / len(pages)))
            column = {"level": "level", "worst": "task"}.get(task, "dimension")
            rows += [
                {"sample": number, "task": task, **shown, column: name, "vas": vas}
                for name, vas in ratings.items()
            ]
        return {"ratings": rows}

    def view(self, page: Page, wording: Wording, plain: View) -> View:
        if page.stage not in _TASKS:
            return plain
        words, order = wording.words, self.design["order"]
        low, high = words["vas_low"], words["vas_high"]
        more = {"note": words.get(page.shown["duration"].replace(" ", "_"))}
        if page.stage == "top":
            items = [Item(name, wording.lines({name: 1})) for name in order]
            view = rating_view(items, words["top_low"], words["top_high"], more)
            return replace(view, check=_one_is_most_important)
        if page.stage == "bottom":
            items = [Item(name, wording.lines({name: 5})) for name in order]
        elif page.stage == "worst":
            # With dead at 100 there would be no scale to put the worst state on.
            worst = Item("worst", wording.state(code(self.instrument.levels)))
            items = [worst, Item("dead", text=words["being_dead"], max=99)]
        else:
            name = page.shown["dimension"]
            items = [Item(str(level), wording.lines({name: level})) for level in range(2, 6)]
            if self.design["anchors"]:
                items.append(Item("unconscious", text=words["unconscious"]))
                items.append(Item("dead", text=words["being_dead"]))
            low, high = words["level_low"], Item("1", wording.lines({name: 1})).spoken
        return rating_view(items, low, high, more)

    def rows(self, transcript: Transcript) -> Rows:
        rows, own = super().rows(transcript)["ratings"], transcript.answers(["vas", "health"])
        if "vas" in own:
            levels = [own[name] for name in self.instrument.dimensions if name in own]
            common = {"sample": rows[0]["sample"], "task": "own", "duration": _DURATIONS[0]}
            rows.append({**common, "state": code(levels) or None, "vas": own["vas"]})
        return {"ratings": rows}

    def tables(self, transcripts: Sequence[Transcript]) -> dict[str, pd.DataFrame]:
        tables = super().tables(transcripts)
        return {name: table.reindex(columns=_COLUMNS) for name, table in tables.items()}

    def quality(self, transcripts: Sequence[Transcript]) -> pd.DataFrame:
        table = self.tables(transcripts)["ratings"]
        tasks = table[table["task"] != "own"]
        levels = table[table["level"].isin(list("2345"))]
        rises = levels.groupby(["respondent", "dimension"])["vas"].diff().fillna(0) > 0
        same = tasks.groupby("respondent")["vas"].nunique() == 1
        disordered = same.index.isin(levels["respondent"][rises])
        return pd.DataFrame({"inconsistent": disordered, "same_rating": same}).reset_index()

    def fit_command(self, paths: Mapping[str, str], kept: Sequence[Transcript]) -> list[str]:
        return ["15d", paths["ratings"], "--model", "2" if self._asks("bottom") else "1"]


def _one_is_most_important(ratings: dict[str, int]) -> dict[str, str]:
    highest = max(ratings, key=ratings.__getitem__)
    return {} if ratings[highest] == 100 else {highest: "error_top"}


METHOD = Vas15d
