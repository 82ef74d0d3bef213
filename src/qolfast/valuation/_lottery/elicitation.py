"""One valuation: the search for the probability of indifference, and its utility."""

from __future__ import annotations

from typing import Any

import numpy as np

from qolfast._input.complaints import refuse
from qolfast._input.containers import like
from qolfast._input.numbers import read_numbers
from qolfast.exceptions import UsageError

METHODS = ("ple", "sg")
_OPENING = 50
_MOST_QUESTIONS = 40


def check_method(method: str) -> str:
    if str(method).casefold() not in METHODS:
        raise UsageError(f"method must be 'ple' or 'sg', not {method!r}")
    return method.casefold()


def lottery_utility(probability: Any, *, method: str = "ple") -> Any:
    """A state's utility, from the chance of full health at which the respondent is indifferent.

    The gamble gives full health with that chance, and otherwise death. The probability lottery
    equivalent ("ple") sets it against an even chance of full health or the state, so U = 2p - 1.
    The standard gamble ("sg") sets it against the state for certain, so U = p.
    Takes a number, an array or a Series, and gives the same back; NaN stays NaN.

    Parameters
    ----------
    probability : array-like
        The chance of full health, from 0 to 1.
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).

    Returns
    -------
    float, array or Series
        The utilities.

    Examples
    --------
    >>> qf.valuation.lottery_utility(0.25)
    -0.5
    """
    method = check_method(method)
    chances = read_numbers(probability, "probability")
    outside = np.asarray((chances < 0) | (chances > 1))
    refuse(chances, outside, "is not a probability from 0 to 1", "probability")
    # Rounding makes 2 x 0.55 - 1 the same number as 0.1, so that ties stay ties.
    return like((2 * chances - 1).round(15) if method == "ple" else chances, probability)


class PestSearch:
    """Find one respondent's utility for one state by parameter estimation by sequential testing.

    `next_question()` gives the gamble's chance of full health, in whole hundredths, starting at
    0.5. Answer "gamble" if the respondent takes it, "state" if they prefer the side with the
    state, or "equal". `step` is the first and largest move.

    The steps follow Taylor and Creelman (1967). The search ends at "equal", or with the lowest
    chance accepted once the chance 0.01 below it has been declined. A respondent whose answers
    have not settled after 40 questions gets the chance that would have been asked next.

    Parameters
    ----------
    method : str
        "ple" (lottery equivalent) or "sg" (standard gamble).
    step : float
        The first and largest move.

    Attributes
    ----------
    history
        Each chance asked, with its answer.
    probability
        The chance at indifference; None until the search ends.

    Examples
    --------
    >>> search = qf.valuation.PestSearch()
    >>> while (chance := search.next_question()) is not None:
    ...     search.answer("gamble" if chance >= 0.71 else "state")
    >>> search.utility
    0.42
    """

    def __init__(self, *, method: str = "ple", step: float = 0.16) -> None:
        self._method = check_method(method)
        if not 0.01 <= step <= 0.5:
            raise UsageError(f"step must be from 0.01 to 0.5, not {step!r}")
        self.history: list[tuple[float, str]] = []
        self.probability: float | None = None
        self._chance, self._range = _OPENING, (1, 99)
        self._step = self._largest = round(100 * step)
        self._move = self._run = 0
        self._doubled = self._doubled_before_reversal = False

    @property
    def utility(self) -> float | None:
        """The state's utility; None until the search ends."""
        if self.probability is None:
            return None
        return float(lottery_utility(self.probability, method=self._method))

    def next_question(self) -> float | None:
        """The chance of full health to offer, or None when the search has ended.

        Returns
        -------
        float or None
            A chance from 0 to 1.

        Examples
        --------
        >>> qf.valuation.PestSearch().next_question()
        0.5
        """
        return self._chance / 100 if self.probability is None else None

    def answer(self, choice: str) -> None:
        """Record the answer to `next_question()`: "gamble", "state" or "equal".

        Parameters
        ----------
        choice : str
            "gamble", "state" or "equal".

        Examples
        --------
        >>> search = qf.valuation.PestSearch()
        >>> search.answer("equal")
        >>> search.utility
        0.0
        """
        if choice not in ("gamble", "state", "equal"):
            raise UsageError(f"an answer is 'gamble', 'state' or 'equal', not {choice!r}")
        if self.probability is not None:
            raise UsageError("the search has ended, so there is no question to answer")
        self.history.append((self._chance / 100, choice))
        direction = 1 if choice == "state" else -1
        if len(self.history) == 1 and self._method == "ple":
            # The opening answer settles whether the state is better or worse than dead.
            self._range = (_OPENING + 1, 99) if direction > 0 else (1, _OPENING - 1)
        low, high = self._range
        at_end = self._chance == (high if direction > 0 else low)
        if choice == "equal":
            self.probability = self._chance / 100
        elif at_end or self._move == -direction:
            self.probability = (self._chance + (direction > 0)) / 100
        else:
            self._resize(direction)
            target = min(max(self._chance + direction * self._step, low), high)
            self._move, self._chance = target - self._chance, target
            if len(self.history) == _MOST_QUESTIONS:
                self.probability = target / 100

    def _resize(self, direction: int) -> None:
        """Halve on a reversal; repeat the second step; double from the fourth.

        The third step doubles too, unless the step before the last reversal was a doubled one.
        """
        if self._move * direction < 0:
            self._step, self._run = abs(self._move) // 2, 1
            self._doubled_before_reversal, self._doubled = self._doubled, False
            return
        self._run += 1
        due = self._run > 3 or (self._run == 3 and not self._doubled_before_reversal)
        self._doubled = due and self._step < self._largest
        if due:
            self._step = min(2 * self._step, self._largest)
