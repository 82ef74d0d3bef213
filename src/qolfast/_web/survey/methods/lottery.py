"""Probability lottery equivalents, as in the Spanish SF-6D study (Abellan-Perpinan et al. 2012)."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast._web.survey.methods import gambles
from qolfast._web.survey.methods.blocks import (
    as_blocks,
    as_states,
    block_shape,
    blocks_text,
    code,
    unidentified,
)
from qolfast._web.survey.methods.method import View, task_progress
from qolfast._web.survey.methods.ratings import Item, rating_view
from qolfast._web.survey.methods.scripted import Rows, Script, Scripted
from qolfast._web.survey.records import Page, Transcript
from qolfast._web.survey.settings import as_option, as_table
from qolfast._web.survey.wording import Wording
from qolfast.valuation import design_states, flag_lottery, lottery_utility

_STATES, _PER_BLOCK = 78, 5


class Lottery(Scripted):
    name = "lottery"
    default_instrument = "sf6d"
    before = ("instructions",)
    after = ("demographics", "health", "vas", "feedback")

    def __init__(self, instrument: Instrument, design: Any) -> None:
        super().__init__(instrument, design)
        as_table(design, "design", ("task", "states"))
        self.design = {
            "task": as_option(design.get("task", "ple"), "design.task", ("ple", "sg")),
            "states": as_blocks(design.get("states"), "design.states", instrument, as_states),
        }
        self.blocks = {"states": len(self.design["states"])}

    @classmethod
    def starter(cls, instrument: Instrument, seed: int, given: Mapping[str, Any]) -> str:
        states = given.get("states")
        if states is None:
            count, blocks = block_shape(instrument, _STATES, _PER_BLOCK)
            states = design_states(
                instrument,
                states=count,
                blocks=blocks,
                per_block=_PER_BLOCK,
                required=[code(instrument.levels)],
                seed=seed,
            )
        return (
            '# "ple" for probability lottery equivalents, or "sg" for standard gambles.\n'
            'task = "ple"\n# Each respondent values one block of states, in random order.\n'
            + blocks_text("states", states, instrument, ["state"])
        )

    def cautions(self) -> list[str]:
        return unidentified(self.design["states"], self.instrument)

    def plan(self, blocks: Mapping[str, int], chance: Random) -> dict[str, Any]:
        states = self.design["states"][blocks["states"] - 1]
        return {"states": chance.sample(states, len(states))}

    def script(self, plan: Mapping[str, Any]) -> Script[Rows]:
        states, task, rows = plan["states"], self.design["task"], []
        vas = yield Page("rating", {"states": states}, task_progress(0))
        yield Page("gamble_instructions", {}, task_progress(0.15))
        for done, state in enumerate(states):
            progress = task_progress(0.2 + 0.8 * done / len(states))
            chance = yield from gambles.search(task, {"task": done + 1, "state": state}, progress)
            rows.append({"method": task, "state": state, "probability": chance, "vas": vas[state]})
        return {"lottery": rows}

    def view(self, page: Page, wording: Wording, plain: View) -> View:
        words = wording.words
        if page.stage == "rating":
            items = [Item(state, wording.state(state)) for state in page.shown["states"]]
            return rating_view(items, words["vas_low"], words["vas_high"])
        if page.stage == "gamble":
            other = [("ill", words["this_state"], 100)]
            if self.design["task"] == "ple":
                other = [("full", words["full_health"], 50), ("ill", words["this_state"], 50)]
            described = {"lines": wording.state(page.shown["state"])}
            return gambles.gamble_view(
                page, wording, ("dead", words["being_dead"]), other, described
            )
        return plain

    def tables(self, transcripts: Sequence[Transcript]) -> dict[str, pd.DataFrame]:
        tables = super().tables(transcripts)
        for table in tables.values():
            chances = table["probability"].to_numpy(float)
            table["value"] = lottery_utility(chances, method=self.design["task"])
        return tables

    def quality(self, transcripts: Sequence[Transcript]) -> pd.DataFrame:
        table = self.tables(transcripts)["lottery"]
        flags = flag_lottery(table, self.instrument, method=self.design["task"])
        return flags.drop(columns="valuations").reset_index()

    def fit_command(self, paths: Mapping[str, str], kept: Sequence[Transcript]) -> list[str]:
        options = ["--instrument", self.instrument.name, "--method", self.design["task"]]
        return ["means", paths["lottery"], *options, "--exclude"]


METHOD = Lottery
