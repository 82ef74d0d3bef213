"""What every fitted value set is checked for: values that cannot be meant, and lone respondents.

A respondent's shifts are what leaving them out would add to the utilities of a few probe states.
The root sum of squares of everyone's shifts is a utility's standard error.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from qolfast._input.codes import to_codes
from qolfast._input.instruments import Instrument
from qolfast._input.wording import counted, shown, warn
from qolfast.exceptions import FitError, FitWarning

if TYPE_CHECKING:
    import pandas as pd

    from qolfast._core.value_set import ValueSet

Floats = NDArray[np.float64]

_MATTERS = 0.02  # of utility
_SET_ASIDE = 0.05  # the share with the largest shifts, who could otherwise hide each other
_MOST_DROPPED = 0.1
_LOWEST = -2.0


class Finding(NamedTuple):
    """``text`` stays with a saved set, unless the set works it out itself (``stored`` is False).

    ``advice`` is for the analyst alone, and may name respondents.
    """

    text: str
    advice: str = ""
    stored: bool = True

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def announce(findings: Iterable[Finding]) -> None:
    for finding in findings:
        warn(FitWarning(str(finding)))


def stored(findings: Iterable[Finding]) -> list[str]:
    """The ``cautions`` of a value-set document."""
    return [finding.text for finding in findings if finding.stored]


def left_out(ids: Sequence[Any], among: int, why: str) -> Finding:
    text = f"Left out: {len(ids):,} of {counted(among, 'respondent')}, {why}."
    return Finding(text, f"Their ids: {shown(list(ids), 10)}.")


def check_values(value_set: ValueSet, remedy: str = "") -> list[Finding]:
    """Whether worse states score higher, even above 1; the range is past belief; or it is flat."""
    found = [Finding(text, remedy, stored=False) for text in value_set.cautions]
    spread = value_set.distribution()
    if spread.max > 1 + 1e-9:
        text = f"Above full health: ill states score up to {spread.max:.3f}."
        found.insert(0, Finding(text, remedy))
    if spread.min < _LOWEST:
        found.append(
            Finding(
                f"Extreme range: the lowest utility is {spread.min:.3f}, so a year in that state "
                "cancels more than two in full health.",
                "Check the answers' units and where respondents put dead.",
            )
        )
    counts = np.array(value_set.instrument.levels) - 1
    singles = np.asarray(value_set.score(probes(value_set.instrument)[-counts.sum() :]))
    steps = np.diff(np.insert(singles, np.cumsum(counts) - counts, 1.0))
    steps = np.delete(steps, np.cumsum(counts + 1)[:-1] - 1)
    if 2 * (flat := int((np.abs(steps) < 1e-12).sum())) > len(steps):
        found.append(
            Finding(
                f"Flat levels: {flat} of the {len(steps)} steps between levels lose nothing.",
                "The answers are too few, or run the wrong way.",
            )
        )
    return found


@lru_cache(maxsize=16)
def probes(instrument: Instrument) -> NDArray[np.int8]:
    """The worst state, those with one level throughout, and those with a single problem."""
    worst = np.array(instrument.levels)
    even = [np.minimum(worst, level) for level in range(worst.max(), 1, -1)]
    single = [
        np.where(np.arange(len(worst)) == j, level, 1)
        for j, count in enumerate(worst)
        for level in range(2, count + 1)
    ]
    return np.array([*even, *single], dtype=np.int8)


class Influence:
    """``shifts`` is (respondents, probes), and ``utilities`` are the probes' own.

    A respondent is influential who moves a probe by more than 0.02, and by more than the standard
    error that the others leave. ``exact(i)`` gives the probes without respondent i, where
    ``shifts`` are only approximate.
    """

    def __init__(
        self,
        instrument: Instrument,
        ids: Sequence[Any] | pd.Index[Any],
        utilities: Floats,
        shifts: Floats,
        exact: Callable[[int], Floats] | None = None,
    ) -> None:
        self._codes, self._ids = to_codes(probes(instrument)), ids
        self._utilities, self._shifts = utilities, shifts
        self.influential = np.zeros(len(shifts), dtype=bool)
        sizes = np.abs(shifts)
        if len(shifts) < 3 or sizes.max() <= _MATTERS:
            return
        others = np.sort(sizes, axis=0)[: -int(np.ceil(_SET_ASIDE * len(shifts)))]
        limit = np.sqrt((others**2).sum(axis=0)).clip(_MATTERS)
        if exact:
            for i in np.flatnonzero((sizes > limit).any(axis=1)):
                # If nothing can be fitted without them, the approximation stands.
                with suppress(FitError):
                    shifts[i] = exact(int(i)) - utilities
        self.influential = np.asarray((np.abs(shifts) > limit).any(axis=1))

    def ids(self) -> list[Any]:
        """The influential respondents, the most influential first."""
        found = np.flatnonzero(self.influential)
        ids = [self._ids[i] for i in found[np.argsort(-np.abs(self._shifts[found]).max(axis=1))]]
        return [each.item() if isinstance(each, np.generic) else each for each in ids]

    def findings(self) -> list[Finding]:
        if not self.influential.any():
            return []
        shifts = self._shifts[self.influential]
        i, state = np.unravel_index(np.abs(shifts).argmax(), shifts.shape)
        now = self._utilities[state]
        text = (
            f"Influential answers: {len(shifts):,} of {len(self._shifts):,} respondents can alone "
            f"move the value set by more than its standard error. Without the most influential, "
            f"{self._codes[state]} would be {now + shifts[i, state]:.3f}, not {now:.3f}."
        )
        advice = f"Their ids: {shown(self.ids(), 10)}. The robust option leaves them out."
        return [Finding(text, advice)]

    def table(self) -> pd.DataFrame:
        import pandas as pd

        state = np.abs(self._shifts).argmax(axis=1)
        table = pd.DataFrame(
            {
                "respondent": list(self._ids),
                "worst_state": self._shifts[:, 0],
                "largest": self._shifts[np.arange(len(state)), state],
                "state": self._codes[state].astype(str),
                "influential": self.influential,
            }
        )
        return table.sort_values("largest", key=abs, ascending=False, ignore_index=True)


class _Examined(Protocol):
    @property
    def _influence(self) -> Influence: ...


Examined = TypeVar("Examined", bound=_Examined)


def settle(
    without: Callable[[list[Any]], Examined], robust: bool
) -> tuple[Examined, list[Finding]]:
    """The result, and what to say of its respondents. ``without(ids)`` fits without these.

    A robust result leaves out the influential ones, until there are none or a tenth have gone.
    """
    result, dropped = without([]), list[Any]()
    everyone = len(result._influence.influential)
    room = max(1, int(_MOST_DROPPED * everyone)) if robust else 0
    while more := result._influence.ids()[: room - len(dropped)]:
        dropped += more
        result = without(dropped)
    findings = result._influence.findings()
    if dropped:
        why = "who each moved the value set by more than its standard error"
        ids = f"Their ids: {shown(result._influence.ids(), 10)}. No more may be left out."
        findings = [left_out(dropped, everyone, why), *(f._replace(advice=ids) for f in findings)]
    return result, findings
