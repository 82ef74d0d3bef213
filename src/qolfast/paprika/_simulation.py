"""Simulated respondents, for planning a study and for measuring the method."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from qolfast._input.instruments import Instrument
from qolfast.exceptions import UsageError
from qolfast.paprika._design import Levels, design
from qolfast.paprika._questions import Question, in_range
from qolfast.paprika._weights import level_weights, weight_table

if TYPE_CHECKING:
    import pandas as pd


class SimulatedRespondent:
    """Answers from additive weights of its own.

    The losses between successive ``levels`` are drawn from Dirichlet(``concentration``), and
    other levels interpolated. It answers "equal" when two states differ by less than
    ``indifference``, and at random with probability ``lapse``. Unless given, ``dead`` is drawn
    from Beta(2, 4), whose mean is close to the New Zealand study's 0.338.

    Parameters
    ----------
    instrument : str or Instrument
        The instrument whose states are valued.
    levels : list or mapping, optional
        The levels whose weights are drawn. By default all.
    seed : int, optional
        The same seed gives the same result.
    concentration : float
        The lower it is, the more uneven the losses.
    indifference : float
        The gap below which it answers "equal".
    lapse : float
        The chance of a random answer.
    dead : float, optional
        Where it puts dead, from the worst state (0) to the best (1).

    Examples
    --------
    >>> person = qf.paprika.SimulatedRespondent("eq5d3l", seed=1, dead=0.3)
    >>> person.dead
    0.3
    """

    def __init__(
        self,
        instrument: str | Instrument,
        *,
        levels: Levels = None,
        seed: int | None = None,
        concentration: float = 2.0,
        indifference: float = 0.0,
        lapse: float = 0.0,
        dead: float | None = None,
    ) -> None:
        if not in_range(concentration, 0, math.inf) or concentration == 0:
            raise UsageError(f"concentration is a positive number, not {concentration!r}")
        for name, value in (("indifference", indifference), ("lapse", lapse), ("dead", dead)):
            if value is not None and not in_range(value, 0, 1):
                raise UsageError(f"{name} is a number from 0 to 1, not {value!r}")
        self._design = design(instrument, levels, None)
        self._design.require_whole_range()
        self._random = np.random.default_rng(seed)
        steps = self._random.dirichlet(np.full(self._design.steps, concentration))
        self._weights = level_weights(self._design, steps)
        self._indifference = indifference
        self._lapse = lapse
        self.dead = float(self._random.beta(2, 4)) if dead is None else dead

    def weights(self) -> pd.DataFrame:
        """The true weights: columns dimension, level and weight.

        Returns
        -------
        DataFrame
            A row for each level.

        Examples
        --------
        >>> person = qf.paprika.SimulatedRespondent("eq5d3l", seed=1, dead=0.3)
        >>> person.weights().shape
        (15, 3)
        """
        return weight_table(self._design, self._weights)

    def choose(self, question: Question) -> str:
        """The answer to a question of any kind.

        Parameters
        ----------
        question : Question
            The question as it was shown.

        Returns
        -------
        str
            One of the question's choices.

        Examples
        --------
        >>> person = qf.paprika.SimulatedRespondent("eq5d3l", seed=1, dead=0.3)
        >>> question = qf.paprika.Question("tradeoff", {"mo": 1, "pd": 3}, {"mo": 3, "pd": 1})
        >>> person.choose(question) in question.choices
        True
        """
        if self._lapse and self._random.random() < self._lapse:
            return question.choices[self._random.integers(len(question.choices))]
        if question.kind == "dead":
            return "better" if round(self._value(question.left), 12) >= self.dead else "worse"
        gap = self._value(question.left) - self._value(question.right)
        return "equal" if abs(gap) < self._indifference else "left" if gap > 0 else "right"

    def _value(self, state: Mapping[str, int]) -> float:
        return sum(self._weights[name][level - 1] for name, level in state.items())
