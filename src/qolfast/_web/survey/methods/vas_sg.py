"""The feeling thermometer and standard gamble, as in the Japanese HUI3 study (Noto et al. 2020).

A respondent's scale runs from full health down to whichever they find worse: being dead, or the
worst state ("pits"). That lower anchor is 0 on their thermometer and the risk in their gambles.
"""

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
    listed,
)
from qolfast._web.survey.methods.method import View, task_progress
from qolfast._web.survey.methods.ratings import Item, rating_view
from qolfast._web.survey.methods.scripted import Rows, Script, Scripted
from qolfast._web.survey.records import Page, Transcript
from qolfast._web.survey.settings import as_count, as_table, as_type
from qolfast._web.survey.wording import Wording
from qolfast.exceptions import StudyFileError
from qolfast.valuation import design_mauf, design_states, flag_lottery

_STATES, _PER_BLOCK = 50, 4


class VasSg(Scripted):
    name = "vas-sg"
    default_instrument = "hui3"
    before = ("health", "vas", "instructions")
    after = ("demographics", "feedback")

    def __init__(self, instrument: Instrument, design: Any) -> None:
        super().__init__(instrument, design)
        as_table(design, "design", ("markers", "dimensions", "states", "direct"))
        self._pits, size = code(instrument.levels), len(instrument.levels)
        markers = as_states(design.get("markers"), "design.markers", instrument)
        if not markers or self._pits in markers:
            raise StudyFileError("design.markers: give at least one state, and not the worst")
        each = as_count(design.get("dimensions", 2), "design.dimensions")
        if each > size:
            raise StudyFileError(f"design.dimensions: {instrument.name} has only {size}")
        direct = as_type(design.get("direct", False), bool, "design.direct")
        self.design = {"markers": markers, "dimensions": each, "direct": direct}
        if not direct:
            self.blocks["dimensions"] = size
        if direct or "states" in design:
            states = as_blocks(design.get("states"), "design.states", instrument, as_states)
            self.design["states"], self.blocks["states"] = states, len(states)

    @classmethod
    def starter(cls, instrument: Instrument, seed: int, given: Mapping[str, Any]) -> str:
        table = design_mauf(instrument, seed=seed)
        states = given.get("states")
        if states is None:
            count, blocks = block_shape(instrument, _STATES, _PER_BLOCK)
            states = design_states(instrument, states=count, blocks=blocks, seed=seed)
        return (
            "# Everyone values these both ways, which gives the curve from ratings to utilities.\n"
            f"markers = {listed(table['state'][table['kind'] == 'marker'].tolist())}\n"
            "# Each respondent rates every level of this many dimensions.\ndimensions = 2\n"
            "# true for a second survey that tests the function: no levels, and gambles for all.\n"
            "direct = false\n"
            "# Each respondent also rates one block of these. Delete them to shorten the survey.\n"
            + blocks_text("states", states, instrument, ["state"])
        )

    def plan(self, blocks: Mapping[str, int], chance: Random) -> dict[str, Any]:
        levels, pages = self.instrument.levels, [self.design["markers"]]
        for step in range(self.design["dimensions"] if "dimensions" in blocks else 0):
            which = (blocks["dimensions"] - 1 + step) % len(levels)
            before, after = "1" * which, "1" * (len(levels) - which - 1)
            pages.append([f"{before}{level}{after}" for level in range(2, levels[which] + 1)])
        others = self.design["states"][blocks["states"] - 1] if "states" in blocks else []
        pages.append(chance.sample(others, len(others)))
        # A state is rated once, on the first page that has it.
        seen, ratings = {self._pits}, []
        for page in pages:
            ratings.append([state for state in page if state not in seen])
            seen.update(page)
        risked = [*ratings[0], *(ratings[-1] if self.design["direct"] else [])]
        return {
            "ratings": list(filter(None, ratings)),
            "gambles": chance.sample(risked, len(risked)),
        }

    def script(self, plan: Mapping[str, Any]) -> Script[Rows]:
        worse = yield Page("anchor", {}, task_progress(0))
        low, other = ("dead", "pits") if worse == "dead" else ("pits", "dead")
        vas: dict[str, int] = {low: 0}
        sg: dict[str, float] = {}
        pages, risked = list(plan["ratings"]), list(plan["gambles"])
        if worse == "equal":
            vas[other] = sg[other] = 0
        else:
            pages[0], risked = [*pages[0], other], [*risked, other]
        for done, states in enumerate(pages):
            progress = task_progress(0.05 + 0.4 * done / len(pages))
            vas |= yield Page("rating", {"states": states, "low": low}, progress)
        yield Page("gamble_instructions", {}, task_progress(0.45))
        for done, state in enumerate(risked):
            shown = {"task": done + 1, "state": state, "low": low}
            sg[state] = yield from gambles.search(
                "sg", shown, task_progress(0.5 + 0.5 * done / len(risked))
            )
        return {"ratings": [{"state": s, "vas": vas[s], "sg": sg.get(s)} for s in vas]}

    def view(self, page: Page, wording: Wording, plain: View) -> View:
        words, pits = wording.words, wording.state(self._pits)
        anchors = {"dead": ("dead", words["being_dead"]), "pits": ("pits", words["pits"])}
        if page.stage == "anchor":
            return View("anchor.html", {"lines": pits}, choices=("pits", "dead", "equal"))
        if page.stage not in ("rating", "gamble"):
            return plain
        low = anchors[page.shown["low"]]
        # Where the worst state is only named, its description can be opened.
        reminder = {"pits": pits} if page.shown["low"] == "pits" else {}
        if page.stage == "rating":
            items = [self._item(state, wording) for state in page.shown["states"]]
            return rating_view(items, low[1], words["full_health"], reminder)
        state = page.shown["state"]
        if state == "dead":
            return gambles.gamble_view(
                page, wording, low, [(*anchors["dead"], 100)], {"worst": pits}
            )
        item = self._item(state, wording)
        described = {"lines": item.lines, "rest": item.text, **reminder}
        return gambles.gamble_view(
            page, wording, low, [("ill", words["this_state"], 100)], described
        )

    def _item(self, state: str, wording: Wording) -> Item:
        # The other anchor was called the better of the two, so it cannot share the lowest point.
        if state == "dead":
            return Item(state, text=wording.words["being_dead"], min=1)
        if state == "pits":
            return Item(state, wording.state(self._pits), min=1)
        lines = [line for line in wording.state(state) if line["level"] > 1]
        return Item(state, lines, wording.words["otherwise_well"] if "1" in state else "")

    def quality(self, transcripts: Sequence[Transcript]) -> pd.DataFrame:
        table = self.tables(transcripts)["ratings"]
        table = table[table["state"].str.isdecimal()]

        def flags(values: Any) -> pd.DataFrame:
            rows = table[["respondent", "state"]].assign(value=values).dropna()
            return flag_lottery(rows, self.instrument, method="sg")

        gambled, rated = flags(table["sg"]), flags(table["vas"] / 100)
        found = {
            "inconsistent": gambled["inconsistent"] > 0,
            "inconsistent_vas": rated["inconsistent"] > 0,
            "no_risk": gambled["no_risk"] == gambled["valuations"],
        }
        return pd.DataFrame(found).reset_index()

    def fit_command(self, paths: Mapping[str, str], kept: Sequence[Transcript]) -> list[str]:
        modelling = ["MODELLING-SURVEY/ratings.csv", "--direct"] if self.design["direct"] else []
        return ["mauf", *modelling, paths["ratings"], "--instrument", self.instrument.name]


METHOD = VasSg
