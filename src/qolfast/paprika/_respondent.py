"""The record of one respondent, and the paper's quality criteria (its section 2.5)."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from qolfast._input.instruments import Instrument, instrument
from qolfast.exceptions import DataError
from qolfast.paprika._questions import SIGNS, Answer, in_range, original
from qolfast.paprika._weights import Weights, personal_value_set

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

CRITERIA = (
    "unfinished",
    "invalid",
    "dead_at_one",
    "inconsistent",
    "too_fast",
    "same_button",
    "unexpected_ranking",
)


@dataclass(frozen=True)
class Respondent:
    """What a study needs of one interview. ``Interview.respondent`` makes one.

    ``weights`` gives each dimension's weights from best level to worst; it and ``dead`` are
    None for an unfinished interview. ``ranking_expected`` is the respondent's word on the
    order of their dimensions, ``invalid`` the researcher's verdict on their feedback, and
    ``attributes`` whatever defines subgroups.

    Parameters
    ----------
    id : str or int
        The respondent's id.
    instrument : str or Instrument
        The instrument whose states are valued.
    answers : list of Answer
        A record of the answers so far.
    weights : mapping, optional
        Each dimension's weights.
    dead : float, optional
        Where dead lies, from the worst state (0) to the best (1).
    ranking_expected : bool, optional
        Whether the respondent found the order of their dimensions as expected.
    invalid : bool
        The researcher's verdict on the respondent's feedback.
    attributes : mapping, optional
        Whatever defines subgroups or weights.

    Examples
    --------
    >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
    >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
    >>> qf.paprika.Respondent(1, instrument=system, weights=weights, dead=0.2).dead
    0.2
    """

    id: str | int
    _: KW_ONLY
    instrument: str | Instrument
    answers: Sequence[Answer] = field(default=(), repr=False)
    weights: Weights | None = None
    dead: float | None = None
    ranking_expected: bool | None = None
    invalid: bool = False
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        system = instrument(self.instrument)
        own: dict[str, Any] = {
            "instrument": system,
            "answers": tuple(self.answers),
            "attributes": dict(self.attributes),
        }
        if self.dead is not None and not in_range(self.dead, 0, 1):
            raise DataError(f"respondent {self.id!r}: dead lies from 0 to 1, not at {self.dead!r}")
        for name in ("invalid", "ranking_expected"):
            if (flag := getattr(self, name)) not in (True, False, None):
                raise DataError(f"respondent {self.id!r}: {name} is True or False, not {flag!r}")
        if self.weights is not None:
            own["weights"] = self._checked(system, self.weights)
        for name, value in own.items():
            object.__setattr__(self, name, value)

    def _checked(self, system: Instrument, weights: Weights) -> dict[str, tuple[float, ...]]:
        result = {}
        for name, count in zip(system.dimensions, system.levels, strict=True):
            own = tuple(weights.get(name, ()))
            if (
                len(own) != count
                or not all(in_range(w, 0, 1) for w in own)
                or own[-1] != 0
                or any(a < b for a, b in pairwise(own))
            ):
                raise DataError(
                    f"respondent {self.id!r}: {name} needs {count} weights that fall to 0, "
                    f"not {own}"
                )
            result[name] = tuple(map(float, own))
        total = sum(own[0] for own in result.values())
        if abs(total - 1) > 1e-6:
            raise DataError(f"respondent {self.id!r}: the best levels sum to {total:g}, not 1")
        return result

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
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> one = qf.paprika.Respondent(1, instrument=system, weights=weights, dead=0.2)
        >>> one.value_set().score("22")
        -0.25
        """
        if self.weights is None or self.dead is None:
            raise DataError(f"respondent {self.id!r} did not finish, so has no value set")
        return personal_value_set(id, instrument(self.instrument), self.weights, self.dead)


def assess(respondent: Respondent, min_seconds: float) -> dict[str, Any]:
    """The respondent's row of the quality table: measurements, then each criterion."""
    answers = tuple(respondent.answers)
    choices = [answer for answer in answers if answer.question.kind != "dead"]
    repeats = [answer for answer in choices if answer.question.kind == "repeat"]
    buttons = Counter(answer.choice for answer in choices)
    times = [answer.seconds for answer in choices if answer.seconds is not None]
    median = float(statistics.median(times)) if times else math.nan
    return {
        "respondent": respondent.id,
        "questions": len(choices) - len(repeats),
        "median_seconds": median,
        **{button: buttons[button] for button in SIGNS},
        "dead": math.nan if respondent.dead is None else float(respondent.dead),
        "unfinished": respondent.weights is None or respondent.dead is None,
        "invalid": bool(respondent.invalid),
        "dead_at_one": bool(respondent.dead == 1),
        "inconsistent": any(a.choice != original(a.question, answers) for a in repeats),
        "too_fast": median < min_seconds,
        "same_button": len(buttons) == 1 and len(choices) > 1,
        "unexpected_ranking": respondent.ranking_expected is not None
        and not respondent.ranking_expected,
    }
