"""The trade-off stage of an interview."""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from qolfast._input.instruments import Instrument
from qolfast._system.extras import require
from qolfast.exceptions import DataError, UsageError
from qolfast.paprika._design import Levels, Suppress, design, whole_number
from qolfast.paprika._questions import CHOICES, SIGNS, Answer, Question
from qolfast.paprika._region import Region
from qolfast.paprika._selection import Outlook
from qolfast.paprika._weights import level_weights, personal_value_set, weight_table

if TYPE_CHECKING:
    import pandas as pd

    from qolfast._core.value_set import ValueSet

CENTRE_DRAWS = 2000


class Ranking:
    """One respondent's trade-offs, asked until every other one is implied.

    ``levels`` are those to ask about: one list for all dimensions, or a mapping of dimension
    to list; by default all. ``suppress`` lists combinations never to show, each like
    ``{"ua": 1, "pd": 5}``. ``budget`` is the most questions to ask. ``answers`` resumes from
    a record. The next question depends only on these arguments, ``seed`` and the answers.

    Parameters
    ----------
    instrument : str or Instrument
        The instrument whose states are valued.
    levels : list or mapping, optional
        The levels to ask about: one list, or a list for each dimension. By default all.
    suppress : list of mappings, optional
        Combinations never to show, each like ``{"ua": 1, "pd": 5}``.
    budget : int, optional
        The most trade-offs to ask.
    seed : int, optional
        The same seed gives the same result.
    answers : list of Answer
        A record of the answers so far.

    Examples
    --------
    >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
    >>> len(ranking.open_questions())
    90
    """

    def __init__(
        self,
        instrument: str | Instrument,
        *,
        levels: Levels = None,
        suppress: Suppress = None,
        budget: int | None = None,
        seed: int | None = None,
        answers: Iterable[Answer] = (),
    ) -> None:
        # Found missing now, not when a respondent is nearly through.
        require("highspy", "fit")
        self._design = design(instrument, levels, suppress)
        self._budget = None if budget is None else whole_number("budget", budget, 0)
        self._seed = secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)
        self._answers = list(answers)
        self._region = Region(self._design)
        self._forget()
        self._replay()

    @property
    def seed(self) -> int:
        """The seed that was given, or the one drawn in its place."""
        return self._seed

    @property
    def answers(self) -> tuple[Answer, ...]:
        """The answers so far, each with its question."""
        return tuple(self._answers)

    def next_question(self) -> Question | None:
        """The question to ask now, or None when none is open or the budget is spent.

        Returns
        -------
        Question or None
            The same one until it is answered.

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> len(ranking.next_question().left)
        2
        """
        pair = self._next_pair()
        return None if pair is None else self._design.question(*pair)

    def answer(self, choice: str, *, seconds: float | None = None) -> None:
        """Answer the current question with the better side: "left", "right" or "equal".

        Parameters
        ----------
        choice : str
            One of the question's choices.
        seconds : float, optional
            The time that the answer took.

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> ranking.answer("equal")
        >>> len(ranking.answers)
        1
        """
        pair = self._next_pair()
        if pair is None:
            raise UsageError("the ranking is finished: there is no question to answer")
        self._answers.append(Answer(self._design.question(*pair), choice, seconds))
        self._region.add(*pair, SIGNS[choice])
        self._forget()

    def undo(self) -> None:
        """Take back the last answer, and all that it implied.

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> ranking.answer("left")
        >>> ranking.undo()
        >>> ranking.answers
        ()
        """
        if not self._answers:
            raise UsageError("there is no answer to undo")
        self._answers.pop()
        self._region = Region(self._design, self._region.facts[:-1])
        self._forget()

    def open_questions(self) -> list[Question]:
        """Every trade-off that may be shown and whose answer is not implied.

        Returns
        -------
        list of Question
            In the design's order.

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> len(ranking.open_questions())
        90
        """
        return [self._design.question(*pair) for pair in self._outlook().all_open()]

    def implied(self, left: Mapping[str, int], right: Mapping[str, int]) -> str | None:
        """The answer to a trade-off that follows from those given, or None if it is open.

        Parameters
        ----------
        left : mapping
            The levels of two dimensions.
        right : mapping
            Other levels of the same two.

        Returns
        -------
        str or None
            "left", "right" or "equal".

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> question = ranking.next_question()
        >>> ranking.answer("left")
        >>> ranking.implied(question.right, question.left)
        'right'
        """
        sign = self._region.sign(*self._design.locate(left, right), self._outlook().losses())
        return None if sign is None else CHOICES[sign]

    def weights(self, *, method: str | None = None) -> pd.DataFrame:
        """Columns dimension, level and weight: the best state sums to 1, the worst to 0.

        ``method`` is "lp", the linear program, or "centre", the mean of the weights that are
        still feasible; the default is "centre" with a budget, else "lp". Both agree with
        every answer. Levels between the asked ones are interpolated.

        Parameters
        ----------
        method : str, optional
            "lp" or "centre".

        Returns
        -------
        DataFrame
            A row for each level.

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> ranking.weights().shape
        (15, 3)
        """
        return weight_table(self._design, self._weights(method))

    def value_set(
        self, id: str = "personal", *, dead: float = 0.0, method: str | None = None
    ) -> ValueSet:
        """The weights as a value set, rescaled so that ``dead``, on their scale, becomes 0.

        Parameters
        ----------
        id : str
            The value set's id.
        dead : float
            Where dead lies, from the worst state (0) to the best (1).
        method : str, optional
            As in ``weights``.

        Returns
        -------
        ValueSet
            An additive set.

        Examples
        --------
        >>> ranking = qf.paprika.Ranking("eq5d3l", seed=1)
        >>> ranking.value_set(dead=0.2).score("33333")
        -0.25
        """
        self._design.require_whole_range()
        return personal_value_set(id, self._design.instrument, self._weights(method), dead)

    def _weights(self, method: str | None = None) -> dict[str, tuple[float, ...]]:
        if method is None:
            method = "lp" if self._budget is None else "centre"
        if method not in ("lp", "centre", "center"):
            raise UsageError(f"method is 'lp' or 'centre', not {method!r}")
        if method not in self._found:
            if method == "lp":
                steps = self._region.widest_margin()
            else:
                # A fixed seed: two respondents with the same answers get the same weights.
                steps = self._region.draws(CENTRE_DRAWS, 0).mean(axis=1)
            self._found[method] = level_weights(self._design, steps / steps.sum())
        return self._found[method]

    def _forget(self) -> None:
        """Drop what was worked out for the previous set of answers."""
        self._view: Outlook | None = None
        self._chosen = False
        self._pair: tuple[int, int] | None = None
        self._found: dict[str, dict[str, tuple[float, ...]]] = {}

    def _key(self) -> int:
        text = f"{self._seed:x} {len(self._answers)}".encode()
        return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest())

    def _outlook(self) -> Outlook:
        if self._view is None:
            self._view = Outlook(self._region, self._key(), budgeted=self._budget is not None)
        return self._view

    def _next_pair(self) -> tuple[int, int] | None:
        if not self._chosen:
            spent = self._budget is not None and len(self._answers) >= self._budget
            pair = None if spent else self._outlook().best()
            # Sides at random, so that a habit of one button favours no dimension.
            self._pair = pair[::-1] if pair is not None and self._key() & 1 else pair
            self._chosen = True
        return self._pair

    def _questions_left(self) -> float:
        if self._next_pair() is None:
            return 0
        left = max(1.0, self._outlook().questions_left())
        return left if self._budget is None else min(left, self._budget - len(self._answers))

    def _replay(self, *, check_each: bool = False) -> None:
        for number, answer in enumerate(self._answers, 1):
            try:
                if not isinstance(answer, Answer) or answer.question.kind != "tradeoff":
                    raise DataError(f"{answer!r} is not an Answer to a trade-off")
                pair = self._design.locate(answer.question.left, answer.question.right)
                self._region.add(*pair, SIGNS[answer.choice])
                if check_each or number == len(self._answers):
                    self._region.draws(1, 0)
            except (DataError, UsageError) as error:
                if check_each:
                    raise DataError(f"recorded answer {number}: {error}") from None
                # Go through them again, slowly, to name the first that is at fault.
                self._region = Region(self._design)
                return self._replay(check_each=True)
