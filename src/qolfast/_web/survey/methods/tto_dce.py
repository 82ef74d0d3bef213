"""Composite time trade-off and discrete choices, as in the Danish study (Jensen et al. 2021)."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

import pandas as pd

from qolfast._input.instruments import Instrument
from qolfast._web.survey.fields import Field
from qolfast._web.survey.methods import time_search
from qolfast._web.survey.methods.blocks import (
    as_blocks,
    as_state,
    as_states,
    block_shape,
    blocks_text,
    code,
    listed,
    unidentified,
)
from qolfast._web.survey.methods.method import View, task_progress
from qolfast._web.survey.methods.scripted import Rows, Script, Scripted
from qolfast._web.survey.records import Page, Transcript
from qolfast._web.survey.settings import as_table
from qolfast._web.survey.wording import Wording
from qolfast.exceptions import StudyFileError
from qolfast.valuation import (
    ctto_value,
    design_pairs,
    design_states,
    flag_interviewers,
    flag_interviews,
)

_STATES, _PER_BLOCK, _PAIR_BLOCKS, _PAIRS_A_BLOCK = 86, 10, 28, 7
_SIDES = ("left", "right")
_NO_INTERVIEWER = "(none)"


class TtoDce(Scripted):
    name = "tto-dce"
    default_instrument = "eq5d5l"
    before = ("health", "vas", "demographics", "instructions")
    after = ("feedback",)

    def __init__(self, instrument: Instrument, design: Any) -> None:
        super().__init__(instrument, design)
        as_table(design, "design", ("practice", "states", "pairs"))
        practice = design.get("practice", _practice(instrument))
        self.design = {
            "practice": as_states(practice, "design.practice", instrument),
            "states": as_blocks(design.get("states"), "design.states", instrument, as_states),
            "pairs": [],
        }
        if design.get("pairs") != []:
            self.design["pairs"] = as_blocks(
                design.get("pairs"), "design.pairs", instrument, _pairs
            )
        self.blocks = {
            key: len(self.design[key]) for key in ("states", "pairs") if self.design[key]
        }

    @classmethod
    def starter(cls, instrument: Instrument, seed: int, given: Mapping[str, Any]) -> str:
        states, pairs, size = given.get("states"), given.get("pairs"), len(instrument.levels)
        if states is None:
            count, _ = block_shape(instrument, _STATES, _PER_BLOCK)
            states = design_states(
                instrument,
                states=count,
                blocks=-(-(count - 1) // (_PER_BLOCK - 1)),
                per_block=_PER_BLOCK,
                common=[code(instrument.levels)],
                required=["1" * i + "2" + "1" * (size - i - 1) for i in range(size)],
                seed=seed,
            )
        if pairs is None:
            pairs = design_pairs(
                instrument,
                pairs=_PAIR_BLOCKS * _PAIRS_A_BLOCK,
                blocks=_PAIR_BLOCKS,
                prior="eq5d5l-dk" if instrument.name == "eq5d5l" else None,
                seed=seed,
            )
        return (
            "# A mild state, a severe one, and one that is hard to imagine. No fit uses them.\n"
            f"practice = {listed(_practice(instrument))}\n"
            "# Each respondent trades time for one block of states, in random order.\n"
            f"{blocks_text('states', states, instrument, ['state'])}\n"
            "# They then choose within one block of pairs. pairs = [] leaves the choices out.\n"
            + blocks_text("pairs", pairs, instrument, ["state_a", "state_b"])
        )

    def cautions(self) -> list[str]:
        return unidentified(self.design["states"], self.instrument)

    def plan(self, blocks: Mapping[str, int], chance: Random) -> dict[str, Any]:
        states = self.design["states"][blocks["states"] - 1]
        pairs = self.design["pairs"][blocks["pairs"] - 1] if "pairs" in blocks else []
        return {
            "states": chance.sample(states, len(states)),
            "pairs": [chance.sample(pair, 2) for pair in chance.sample(pairs, len(pairs))],
        }

    def script(self, plan: Mapping[str, Any]) -> Script[Rows]:
        yield from self._warm_up()
        states, offers = plan["states"], []
        yield Page("tto_instructions", {}, task_progress(0.25))
        for done, state in enumerate(states):
            shown, share = {"task": done + 1, "state": state}, 0.25 + 0.55 * done / len(states)
            offer = yield from time_search.search(
                "tto", shown, task_progress(share), time_search.OPENING
            )
            offers.append(offer)
        values = ctto_value(*map(list, zip(*offers, strict=True))).tolist()
        ranked = sorted(zip(states, values, strict=True), key=lambda pair: -pair[1])
        shown = {"states": [state for state, _ in ranked], "values": [value for _, value in ranked]}
        misplaced = (yield Page("review", shown, task_progress(0.8)))["misplaced"] or []
        tto = [
            {"state": s, "years": years, "lead_time": lead, "value": v, "flagged": s in misplaced}
            for s, (years, lead), v in zip(states, offers, values, strict=True)
        ]
        if not plan["pairs"]:
            return {"tto": tto}
        yield Page("dce_instructions", {}, task_progress(0.83))
        dce = []
        for done, (a, b) in enumerate(plan["pairs"]):
            share = 0.85 + 0.15 * done / len(plan["pairs"])
            side = yield Page("dce", {"left": a, "right": b}, task_progress(share))
            dce.append({"state_a": a, "state_b": b, "choice": "A" if side == "left" else "B"})
        return {"tto": tto, "dce": dce}

    def _warm_up(self) -> Script[None]:
        """Two examples, so that everyone meets the lead time, and then the practice states."""
        search, opening = time_search.search, time_search.OPENING
        yield from search("example", {"text": "example_state"}, task_progress(0), opening)
        yield Page("lead_time_instructions", {}, task_progress(0.05))
        worse = {"text": "example_worse"}
        yield from search("example", worse, task_progress(0.06), time_search.LEAD_TIME)
        if practice := self.design["practice"]:
            yield Page("practice_instructions", {}, task_progress(0.1))
        for done, state in enumerate(practice):
            progress = task_progress(0.1 + 0.15 * done / len(practice))
            yield from search("practice", {"task": done + 1, "state": state}, progress, opening)

    def view(self, page: Page, wording: Wording, plain: View) -> View:
        shown = page.shown
        if page.stage in ("example", "practice", "tto"):
            return View("tto.html", _lives(shown, wording), choices=(*_SIDES, "equal"))
        if page.stage == "dce":
            sides = {side: wording.state(shown[side]) for side in _SIDES}
            return View("tradeoff.html", sides, choices=_SIDES)
        if page.stage == "review":
            values, options = shown["values"], tuple((state, state) for state in shown["states"])
            ranked = [
                {
                    "lines": wording.state(state),
                    "rank": f"{values.index(value) + 1}{'=' if values.count(value) > 1 else ''}",
                }
                for state, value in zip(shown["states"], values, strict=True)
            ]
            field = Field("misplaced", wording.words["review_question"], "multiple", options)
            return View("review.html", {"ranked": ranked}, (field,))
        return plain

    def rows(self, transcript: Transcript) -> Rows:
        interview = {
            "interviewer": transcript.at.entry.interviewer or _NO_INTERVIEWER,
            "wtd_explained": True,  # There is no way round the second example.
            "example_seconds": round(
                transcript.seconds("instructions", "example", "lead_time_instructions"), 1
            ),
            "task_seconds": round(transcript.seconds("tto"), 1),
        }
        return {**super().rows(transcript), "interviews": [interview]}

    def quality(self, transcripts: Sequence[Transcript]) -> pd.DataFrame:
        tables = self.tables(transcripts)
        flags = flag_interviews(tables["interviews"], tables["tto"], self.instrument)
        value = tables["tto"].set_index("respondent")["value"].astype(float)
        # Values that heap at the scale's ends and middle are the usual sign of a hurried task.
        heaps = {"at_1": value == 1, "at_0": value == 0, "at_-1": value == -1, "below_0": value < 0}
        shares = pd.DataFrame(heaps).groupby("respondent").mean().add_prefix("share_")
        return flags.drop(columns="interviewer").join(shares, on="respondent")

    def interviewer_verdicts(self, transcripts: Sequence[Transcript]) -> dict[str, str]:
        tables = self.tables(transcripts)
        judged = flag_interviewers(
            flag_interviews(tables["interviews"], tables["tto"], self.instrument)
        )
        rows = judged[["interviewer", "flagged", "dismissed"]].itertuples(index=False)
        return {name: "dismiss" if out else "retrain" if poor else "" for name, poor, out in rows}

    def fit_command(self, paths: Mapping[str, str], kept: Sequence[Transcript]) -> list[str]:
        model = ["tobit", paths["tto"]]
        if "dce" in paths:
            model = ["hybrid", paths["tto"], paths["dce"], "--heteroscedastic"]
        # Clustering needs more respondents than parameters. A pilot's fit warns instead.
        control = ["--cluster"] if len(kept) > 2 * sum(self.instrument.levels) else []
        if all(one.at.entry.interviewer for one in kept):
            control += ["--interviews", paths["interviews"]]
        return [*model, "--censor", "-1", "--instrument", self.instrument.name, *control]


def _practice(instrument: Instrument) -> list[str]:
    levels = instrument.levels
    mild = code(2 if i in (0, len(levels) - 2) else 1 for i in range(len(levels)))
    severe = code(top if i else (top + 1) // 2 for i, top in enumerate(levels))
    uneven = code(top if i % 2 else 1 for i, top in enumerate(levels))
    return [state for state in dict.fromkeys([mild, severe, uneven]) if set(state) != {"1"}]


def _pairs(given: Any, where: str, instrument: Instrument) -> list[list[str]]:
    pairs = []
    for pair in given:
        states = [as_state(s, where, instrument) for s in pair] if isinstance(pair, list) else []
        if len(states) != 2 or states[0] == states[1]:
            raise StudyFileError(f"{where}: {pair!r} is not a pair of two different states")
        pairs.append(states)
    return pairs


def _lives(shown: Mapping[str, Any], wording: Wording) -> dict[str, Any]:
    """Each life as its spells: their kind, years and text."""
    words = wording.words

    def healthy(years: float) -> tuple[str, float, str]:
        special: dict[float, str] = {0: words["die_now"], 1: words["year_healthy"]}
        return "full", years, special.get(years) or wording.say("years_healthy_n", years)

    lead = [healthy(10)] if shown["lead_time"] else []
    found = {
        "lives": [[healthy(shown["years"])], [*lead, ("ill", 10, wording.say("years_ill_n", 10))]],
        "span": 20 if lead else 10,
        "hint": words["smallest_step"] if "again" in shown else words["lead_time"] if lead else "",
    }
    if "text" in shown:
        return {**found, "rest": words[shown["text"]]}
    counter = wording.say("count_n", shown["task"])
    return {**found, "lines": wording.state(shown["state"]), "counter": counter}


METHOD = TtoDce
