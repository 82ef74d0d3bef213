"""A whole interview: trade-offs, repeated questions, then the search for dead."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from qolfast._input.instruments import Instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.paprika._dead import DeadSearch, read_state
from qolfast.paprika._design import Levels, Suppress, whole_number
from qolfast.paprika._questions import KINDS, Answer, Question, original
from qolfast.paprika._ranking import Ranking
from qolfast.paprika._respondent import Respondent
from qolfast.paprika._weights import DECIMALS

if TYPE_CHECKING:
    import pandas as pd

    from qolfast._core.value_set import ValueSet

# For the progress estimate, until the search for dead begins.
USUAL_DEAD_QUESTIONS = 7


class Interview:
    """Everything that the New Zealand method asks of one respondent.

    The arguments are those of ``Ranking``, and ``repeats``: how many of the easiest trade-offs
    to ask again, sides swapped. Recorded ``answers`` are accepted whether or not this release
    would have chosen their questions, so a stored interview can always be resumed.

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
    repeats : int
        How many trade-offs to ask again.
    seed : int, optional
        The same seed gives the same result.
    answers : list of Answer
        A record of the answers so far.

    Examples
    --------
    >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
    >>> person = qf.paprika.SimulatedRespondent("eq5d3l", seed=1, dead=0.3)
    >>> while (question := interview.next_question()) is not None:
    ...     interview.answer(person.choose(question))
    >>> round(interview.dead, 1)
    0.3
    """

    def __init__(
        self,
        instrument: str | Instrument,
        *,
        levels: Levels = None,
        suppress: Suppress = None,
        budget: int | None = None,
        repeats: int = 2,
        seed: int | None = None,
        answers: Iterable[Answer] = (),
    ) -> None:
        record = list(answers)
        tradeoffs = list(
            takewhile(lambda a: not isinstance(a, Answer) or a.question.kind == "tradeoff", record)
        )
        self._ranking = Ranking(
            instrument,
            levels=levels,
            suppress=suppress,
            budget=budget,
            seed=seed,
            answers=tradeoffs,
        )
        self._design = self._ranking._design
        self._design.require_whole_range()
        self._repeats = whole_number("repeats", repeats, 0)
        # The answers that follow the trade-offs. Once there is one, the ranking is closed.
        self._later: list[Answer] = []
        self._search: DeadSearch | None = None
        for number, answer in enumerate(record[len(tradeoffs) :], len(tradeoffs) + 1):
            try:
                self._check(answer)
            except UsageError as error:
                raise DataError(f"recorded answer {number}: {error}") from None
            self._later.append(answer)

    @property
    def seed(self) -> int:
        """The seed that was given, or the one drawn in its place."""
        return self._ranking.seed

    @property
    def answers(self) -> tuple[Answer, ...]:
        """The answers so far, each with its question."""
        return (*self._ranking.answers, *self._later)

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to ask."""
        return self.next_question() is None

    @property
    def dead(self) -> float | None:
        """Where dead lies between the worst state (0) and the best (1); None until the end."""
        return self._dead_search().position(self._answered("dead")) if self.finished else None

    def next_question(self) -> Question | None:
        """The question to ask now, or None at the end.

        Returns
        -------
        Question or None
            The same one until it is answered.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> interview.next_question().kind
        'tradeoff'
        """
        if not self._later and (question := self._ranking.next_question()) is not None:
            return question
        if self._repeats_left():
            return self._next_repeat()
        return self._dead_search().next_question(self._answered("dead"))

    def answer(self, choice: str, *, seconds: float | None = None) -> None:
        """Answer the current question with one of its ``choices``.

        Parameters
        ----------
        choice : str
            One of the question's choices.
        seconds : float, optional
            The time that the answer took.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> interview.answer("left", seconds=8)
        >>> len(interview.answers)
        1
        """
        if not self._later and self._ranking._next_pair() is not None:
            self._ranking.answer(choice, seconds=seconds)
        elif (question := self.next_question()) is not None:
            self._later.append(Answer(question, choice, seconds))
        else:
            raise UsageError("the interview is finished: there is no question to answer")

    def undo(self) -> None:
        """Take back the last answer, of whatever kind.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> interview.answer("left")
        >>> interview.undo()
        >>> interview.answers
        ()
        """
        if self._later:
            self._later.pop()
        else:
            self._ranking.undo()
            self._search = None

    def progress(self) -> float:
        """An estimate of the share done, which can slip back a little. 1 only at the end.

        Returns
        -------
        float
            From 0 to 1.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> interview.progress()
        0.0
        """
        if self.finished:
            return 1.0
        left: float
        if dead := self._answered("dead"):
            left = self._dead_search().questions_left(dead)
        elif self._later:
            left = self._repeats_left() + USUAL_DEAD_QUESTIONS
        else:
            left = self._ranking._questions_left() + self._repeats + USUAL_DEAD_QUESTIONS
        return len(self.answers) / (len(self.answers) + left)

    def weights(self) -> pd.DataFrame:
        """Columns dimension, level and weight, from the trade-offs so far. See ``Ranking``.

        Returns
        -------
        DataFrame
            A row for each level.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> interview.weights().shape
        (15, 3)
        """
        return self._ranking.weights()

    def value_set(self, id: str = "personal") -> ValueSet:
        """The respondent's own value set, with full health at 1 and dead at 0.

        Parameters
        ----------
        id : str
            The value set's id.

        Returns
        -------
        ValueSet
            An additive set.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> person = qf.paprika.SimulatedRespondent("eq5d3l", seed=1, dead=0.3)
        >>> while (question := interview.next_question()) is not None:
        ...     interview.answer(person.choose(question))
        >>> interview.value_set().score("11111")
        1.0
        """
        dead = self.dead
        if dead is None:
            raise DataError("the interview is not finished, so dead has not been placed")
        return self._ranking.value_set(id, dead=dead)

    def respondent(
        self,
        id: str | int,
        *,
        ranking_expected: bool | None = None,
        invalid: bool = False,
        attributes: Mapping[str, Any] | None = None,
    ) -> Respondent:
        """The record of this interview, finished or not, for a ``Study``.

        Parameters
        ----------
        id : str or int
            The respondent's id.
        ranking_expected : bool, optional
            Whether the respondent found the order of their dimensions as expected.
        invalid : bool
            The researcher's verdict on the respondent's feedback.
        attributes : mapping, optional
            Whatever defines subgroups or weights.

        Returns
        -------
        Respondent
            The record.

        Examples
        --------
        >>> interview = qf.paprika.Interview("eq5d3l", seed=1)
        >>> interview.respondent(7, attributes={"age": "45+"}).id
        7
        """
        dead = self.dead
        return Respondent(
            id,
            instrument=self._design.instrument,
            answers=self.answers,
            weights=None if dead is None else self._ranking._weights(),
            dead=dead,
            ranking_expected=ranking_expected,
            invalid=invalid,
            attributes=attributes or {},
        )

    def _answered(self, kind: str) -> list[Answer]:
        return [answer for answer in self._later if answer.question.kind == kind]

    def _dead_search(self) -> DeadSearch:
        if self._search is None:
            self._search = DeadSearch(self._design, self._ranking._weights())
        return self._search

    def _repeats_left(self) -> int:
        if self._answered("dead"):
            return 0
        return max(0, min(self._repeats, len(self._ranking.answers)) - len(self._later))

    def _next_repeat(self) -> Question:
        """The easiest trade-off not yet repeated: that with the widest gap in value."""
        weights = self._ranking._weights()
        names = self._design.instrument.dimensions

        losses = [
            weights[names[d]][a - 1] - weights[names[d]][b - 1] for d, a, b in self._design.spans
        ]
        done = [set(self._design.locate(a.question.left, a.question.right)) for a in self._later]

        def ease(number: int) -> tuple[bool, float]:
            first, second, _ = self._ranking._region.facts[number]
            return {first, second} not in done, round(abs(losses[first] - losses[second]), DECIMALS)

        asked = self._ranking.answers
        question = asked[max(range(len(asked)), key=ease)].question
        return Question("repeat", dict(question.right), dict(question.left))

    def _check(self, answer: Answer) -> None:
        """Refuse a recorded answer that cannot follow the ones before it."""
        if not isinstance(answer, Answer):
            raise UsageError(f"{answer!r} is not an Answer")
        question = answer.question
        previous = self._later[-1].question.kind if self._later else "repeat"
        if KINDS.index(question.kind) < KINDS.index(previous):
            raise UsageError(f"a {question.kind} question cannot follow a {previous} question")
        if question.kind == "repeat":
            if original(question, self._ranking.answers) is None:
                raise UsageError(f"{question.left} against {question.right} repeats no trade-off")
            return
        state = read_state(self._design.instrument, question)
        for earlier in self._answered("dead"):
            other = read_state(self._design.instrument, earlier.question)
            worse, better = (state, other) if answer.choice == "worse" else (other, state)
            if earlier.choice != answer.choice and all(map(int.__le__, worse, better)):
                raise UsageError("it contradicts the answers before it")
