"""Questions and answers: the record from which an interview can be replayed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from qolfast.exceptions import DataError, UsageError

# The kinds of question, in the order of an interview.
KINDS = ("tradeoff", "repeat", "dead")
SIGNS = {"left": 1, "right": -1, "equal": 0}
CHOICES = {sign: choice for choice, sign in SIGNS.items()}


@dataclass(frozen=True)
class Question:
    """Two states to choose between, or one state to compare with being dead.

    For ``kind`` "tradeoff" and "repeat", ``left`` and ``right`` give the levels of the same
    two dimensions. For "dead", ``left`` is a whole state and ``right`` is empty.

    Parameters
    ----------
    kind : str
        "tradeoff", "repeat" or "dead".
    left : mapping
        Levels by dimension.
    right : mapping
        The other state's levels.

    Examples
    --------
    >>> question = qf.paprika.Question("tradeoff", {"mo": 1, "pd": 3}, {"mo": 3, "pd": 1})
    >>> question.choices
    ('left', 'right', 'equal')
    """

    kind: str
    left: dict[str, int]
    right: dict[str, int]

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise UsageError(f"a question's kind is one of {', '.join(KINDS)}, not {self.kind!r}")

    def __hash__(self) -> int:
        return hash((self.kind, frozenset(self.left.items()), frozenset(self.right.items())))

    @property
    def choices(self) -> tuple[str, ...]:
        """The answers that this question takes."""
        return ("better", "worse") if self.kind == "dead" else ("left", "right", "equal")

    def to_dict(self) -> dict[str, Any]:
        """The question as plain data, ready for JSON.

        Returns
        -------
        dict
            The kind and the two states.

        Examples
        --------
        >>> question = qf.paprika.Question("tradeoff", {"mo": 1, "pd": 3}, {"mo": 3, "pd": 1})
        >>> question.to_dict()["left"]
        {'mo': 1, 'pd': 3}
        """
        return {"kind": self.kind, "left": dict(self.left), "right": dict(self.right)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Question:
        """The inverse of ``to_dict``.

        Parameters
        ----------
        data : mapping
            As from ``to_dict``.

        Returns
        -------
        Question
            The question.

        Examples
        --------
        >>> question = qf.paprika.Question("tradeoff", {"mo": 1, "pd": 3}, {"mo": 3, "pd": 1})
        >>> qf.paprika.Question.from_dict(question.to_dict()) == question
        True
        """
        try:
            return cls(data["kind"], dict(data["left"]), dict(data["right"]))
        except (KeyError, TypeError, ValueError) as error:
            raise DataError(
                f"{data!r} is not a question: it needs a kind ({', '.join(KINDS)}), "
                "and left and right as mappings of dimension to level"
            ) from error


@dataclass(frozen=True)
class Answer:
    """A question as it was shown, the choice made and, if it was timed, the seconds taken.

    Parameters
    ----------
    question : Question
        The question as it was shown.
    choice : str
        One of the question's choices.
    seconds : float, optional
        The time that the answer took.

    Examples
    --------
    >>> question = qf.paprika.Question("tradeoff", {"mo": 1, "pd": 3}, {"mo": 3, "pd": 1})
    >>> qf.paprika.Answer(question, "left", 8.0).choice
    'left'
    """

    question: Question
    choice: str
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.choice not in self.question.choices:
            allowed = ", ".join(map(repr, self.question.choices))
            raise UsageError(f"the answer is one of {allowed}, not {self.choice!r}")
        if self.seconds is not None and not in_range(self.seconds, 0, math.inf):
            raise UsageError(f"seconds is a number from 0 upwards, not {self.seconds!r}")


def in_range(value: object, low: float, high: float) -> bool:
    """Whether ``value`` is a finite number from ``low`` to ``high``."""
    return isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high


def original(repeat: Question, answers: tuple[Answer, ...]) -> str | None:
    """The button that would now give the answer first given; None if it was never asked."""
    for answer in answers:
        asked = answer.question
        if asked.kind == "tradeoff":
            if (asked.left, asked.right) == (repeat.left, repeat.right):
                return answer.choice
            if (asked.right, asked.left) == (repeat.left, repeat.right):
                return CHOICES[-SIGNS[answer.choice]]
    return None
