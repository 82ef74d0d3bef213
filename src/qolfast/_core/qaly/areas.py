"""Many people's utility curves, and the areas under them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from qolfast._core.qaly.arguments import is_step
from qolfast._core.qaly.discount import Discount, time_option
from qolfast._core.qaly.slips import check_horizon, greatest, least
from qolfast._input.wording import counted, option, warn
from qolfast._kernels import areas as kernel
from qolfast._system.threads import share_work
from qolfast.exceptions import DeathWarning, UsageError

if TYPE_CHECKING:
    from numpy.typing import NDArray

_GRAIN_IN_VISITS = 500_000
GAPS = {"nan": 0, "interpolate": 1, "locf": 2}  # qf_filling in curve.h
_AGAINST = (None, "baseline", "full health")


@dataclass(frozen=True)
class Rules:
    """How a curve becomes QALYs. ``horizon`` is in years."""

    discount: Discount
    step: bool
    fill: str
    horizon: float | None
    against: str | None
    exact: bool | None  # as the user gave it

    @classmethod
    def of(
        cls,
        discount: float,
        method: str,
        missing: str,
        impute: str | None,
        unit: str | None,
        horizon: float | None,
        against: str | None,
        exact: bool | None,
        discount_from: float | None,
        spare_first_year: bool,
    ) -> Rules:
        """From the public options of these names."""
        for name, fill in {"missing": missing, "impute": impute or "nan"}.items():
            if not isinstance(fill, str) or fill not in GAPS:
                others = " (qalys_by_arm also takes impute='multiple')"
                raise UsageError(f"{name} must be one of {', '.join(GAPS)}, not {fill!r}{others}")
        if impute is not None and missing not in ("nan", impute):
            raise UsageError(f"give {option('impute')} or {option('missing')}, not both")
        if against not in _AGAINST:
            raise UsageError(f"{option('against')} is 'baseline' or 'full health', not {against!r}")
        return cls(
            Discount.of(discount, exact, discount_from, spare_first_year, unit),
            is_step(method),
            impute or missing,
            None if horizon is None else time_option("horizon", horizon, unit),
            against,
            exact,
        )


@dataclass(frozen=True)
class Curves:
    """The times of ``people`` curves: shared, or person after person as ``bounds`` divides them.

    ``end`` is the end of follow-up where that is known. Then each person's last row is their
    final visit, and not a sign that they left early.
    """

    years: NDArray[np.float64]
    bounds: NDArray[np.int64] | None
    people: int
    died: NDArray[np.float64] | None
    end: float | None = None

    def at_ends(self, values: NDArray[np.float64], last: bool = False) -> NDArray[np.float64]:
        """Each person's first or last of ``values``, which has one for each visit of each."""
        if self.bounds is None:
            return values.reshape(self.people, len(self.years))[:, -1 if last else 0]
        if not len(values):
            return np.full(self.people, np.nan)
        at = self.bounds[1:] - 1 if last else self.bounds[:-1]
        return np.where(np.diff(self.bounds) > 0, values.take(at, mode="clip"), np.nan)

    @cached_property
    def first(self) -> NDArray[np.float64]:
        """Each person's first time."""
        shared = self.bounds is None
        return np.broadcast_to(self.years[0], self.people) if shared else self.at_ends(self.years)

    @cached_property
    def last(self) -> NDArray[np.float64]:
        """Each person's last time."""
        if self.bounds is None:
            return np.broadcast_to(self.years[-1], self.people)
        return self.at_ends(self.years, last=True)

    @cached_property
    def usual_end(self) -> float:
        """Where follow-up ends if no horizon is given. One person who came late cannot move it."""
        if self.end is not None:
            return self.end
        if self.bounds is not None and self.died is not None:
            living = self.last[~np.isfinite(self.died) & ~np.isnan(self.last)]
            if len(living):
                return float(np.quantile(living, 0.9, method="lower"))
        return greatest(self.years)

    def ends(self, rules: Rules) -> NDArray[np.float64]:
        """The end of each person's follow-up, had they lived."""
        if rules.horizon is not None:
            return np.full(self.people, rules.horizon)
        dead = False if self.died is None else self.died <= self.usual_end
        return np.where(dead, np.fmax(self.last, self.usual_end), self.last)

    def check(self, rules: Rules) -> None:
        """Refuses a horizon before entry, and warns of likely slips in the rules."""
        first = least(self.years)
        if rules.horizon is not None and rules.horizon <= first < np.inf:
            raise UsageError(
                f"the horizon, {rules.horizon:g} years, is not after the first visit, at {first:g}"
            )
        if rules.horizon is not None and len(self.years):
            starts = self.years[:1] if self.bounds is None else self.first
            check_horizon(rules.horizon, self.years, starts, rules.fill == "locf")
        if rules.discount.rate:
            intervals = np.diff(self.years, prepend=np.nan, append=np.nan)
            if self.bounds is not None:
                intervals[self.bounds] = np.nan  # from one person to the next
            rules.discount.check(first, greatest(intervals), rules.step, rules.exact)
        if rules.horizon is None and self.end is None:
            self._check_late_deaths()

    def _check_late_deaths(self) -> None:
        if self.died is None or self.bounds is None:
            return
        late = (self.died > np.fmax(self.last, self.usual_end)) & (self.died <= greatest(self.last))
        if late.any():
            warn(
                DeathWarning(
                    f"{counted(int(late.sum()), 'death')} after the usual end of follow-up, at "
                    f"{self.usual_end:.3g} years, did not count, though some were followed for "
                    f"longer. Give the end of follow-up as {option('horizon')}"
                )
            )

    def qalys(self, utilities: NDArray[np.float64], rules: Rules) -> NDArray[np.float64]:
        """Each person's QALYs from their flat ``utilities``."""
        areas = self._areas(utilities, rules)
        if rules.against is None:
            return areas
        # The loss goes on after a death, to the end of follow-up.
        alive, ones = replace(self, died=None, end=self.usual_end), np.ones(len(utilities))
        full = alive._areas(ones, rules)
        if rules.horizon is None and (short := self.ends(rules) > self.last).any():
            full[short] = alive._areas(ones, replace(rules, horizon=self.usual_end))[short]
        return areas - full * (self.at_ends(utilities) if rules.against == "baseline" else 1)

    def _areas(self, utilities: NDArray[np.float64], rules: Rules) -> NDArray[np.float64]:
        out = np.empty(self.people)
        work = partial(
            kernel.from_utilities,
            utilities,
            self.years,
            self.bounds,
            self.died,
            rules.discount,
            self.usual_end if rules.horizon is None else rules.horizon,
            0 if rules.horizon is None else 1 if self.end is None else 2,
            rules.step,
            GAPS[rules.fill],
            out,
        )
        share_work(work, len(out), 1 + _GRAIN_IN_VISITS * len(out) // max(1, len(utilities)), None)
        return out
