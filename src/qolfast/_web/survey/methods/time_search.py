"""The search for the years in full health that are worth as much as ten years in a state."""

from collections import Counter
from typing import Any

from qolfast._web.survey.methods.scripted import Script
from qolfast._web.survey.records import Page

# An offer is the years of full health in life A, and whether both lives have the lead time.
Offer = tuple[float, bool]
OPENING: Offer = (10.0, False)
LEAD_TIME: Offer = (10.0, True)
_DEAD: Offer = (0.0, False)


def search(stage: str, shown: dict[str, Any], progress: float, offer: Offer) -> Script[Offer]:
    """Ask until the lives are equal, the scale ends, or an offer would come a third time.

    From ten years the offer falls to none, then goes to five. Preferring to die at once brings in
    the lead time, again at ten years and then five. From five it moves by whole years, and by
    half years once a whole year would repeat an offer.
    """
    asked: Counter[Offer] = Counter()
    step = 1.0
    while True:
        years, lead_time = offer
        again = {"again": True} if asked[offer] and step < 1 else {}
        answer = yield Page(
            stage, {**shown, "years": years, "lead_time": lead_time, **again}, progress
        )
        asked[offer] += 1
        shorter = answer == "left"
        if answer == "equal" or offer == ((0.0, True) if shorter else OPENING):
            return offer
        following: Offer
        if offer == OPENING and not asked[_DEAD]:
            following = _DEAD
        elif offer == _DEAD and shorter:
            following = LEAD_TIME
        elif offer == LEAD_TIME and not shorter:
            following, step = (0.5, False), 0.5
        elif offer in (_DEAD, LEAD_TIME) and step == 1:
            following = (5.0, lead_time)
        else:
            sign = -1 if shorter else 1
            if asked[years + sign * step, lead_time]:
                step = 0.5
            following = (years + sign * step, lead_time)
        if asked[following] == 2:
            return offer
        offer = following
