"""The search for the risk at which two options are equally good, and its page."""

from typing import Any

from qolfast._web.survey.methods.method import View
from qolfast._web.survey.methods.scripted import Script
from qolfast._web.survey.records import Page
from qolfast._web.survey.wording import Wording
from qolfast.valuation import PestSearch

_MEANINGS = {"left": "gamble", "right": "state", "equal": "equal"}


def search(task: str, shown: dict[str, Any], progress: float) -> Script[float]:
    """Ask until the chance of full health at indifference is found."""
    pest = PestSearch(method=task)
    while pest.probability is None:
        chance = round(100 * (pest.next_question() or 0))
        pest.answer(_MEANINGS[(yield Page("gamble", {**shown, "chance": chance}, progress))])
    return pest.probability


def gamble_view(
    page: Page,
    wording: Wording,
    risked: tuple[str, str],
    other: list[tuple[str, str, int]],
    described: dict[str, Any],
) -> View:
    """Option A gives full health or what is `risked`; option B gives the `other` outcomes.

    An outcome is its kind ("full", "ill" or "dead"), its name, and its chance in 100.
    """
    chance = page.shown["chance"]
    gamble = [("full", wording.words["full_health"], chance), (*risked, 100 - chance)]
    options = [
        [
            {
                "kind": kind,
                "name": name,
                "count": n,
                "chance": wording.say("chance_n", n) if n < 100 else wording.words["certain"],
            }
            for kind, name, n in outcomes
        ]
        for outcomes in (gamble, other)
    ]
    counter = wording.say("count_n", page.shown["task"])
    variables = {"options": options, "counter": counter, **described}
    return View("gamble.html", variables, choices=tuple(_MEANINGS))
