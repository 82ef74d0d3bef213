"""The social value set: the mean of personal, rescaled decrements (the paper's section 2.6)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core import survey_weights
from qolfast._core.scrutiny import Finding, Influence, probes, stored
from qolfast._input.instruments import Instrument
from qolfast.paprika._programs import Floats
from qolfast.paprika._respondent import Respondent
from qolfast.paprika._weights import Weights, rescale, value_set

if TYPE_CHECKING:
    import pandas as pd

    from qolfast._core.value_set import ValueSet


class SocialSet:
    """Mean decrements of ``n`` respondents, whose mean position of dead is ``dead``.

    ``Study.social`` makes one. The covariance is that of a mean of independent respondents:
    their sample covariance over n. One respondent gives none, so it is NaN. With survey weights
    it is the sandwich estimate of a weighted mean.

    Examples
    --------
    >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
    >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
    >>> study = qf.paprika.Study(
    ...     qf.paprika.Respondent(
    ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
    ...     )
    ...     for i in range(40)
    ... )
    >>> study.social().n
    40
    """

    def __init__(
        self, system: Instrument, members: Sequence[Respondent], shares: Floats | None = None
    ) -> None:
        done = [(r.weights, r.dead) for r in members if r.weights and r.dead is not None]
        self.n = len(members)
        self._ids, self._weighted = [r.id for r in members], shares is not None
        self._shares = np.ones(self.n) if shares is None else shares
        self._findings: list[Finding] = []
        self._deads = np.array([dead for _, dead in done])
        self.dead = float(np.average(self._deads, weights=shares))
        self._system = system
        self._levels = [
            (name, level)
            for name, count in zip(system.dimensions, system.levels, strict=True)
            for level in range(1, count + 1)
        ]
        self._free = np.array([level > 1 for _, level in self._levels])
        self._names = [f"{name}{level}" for name, level in self._levels if level > 1]
        self._weights = np.average(self._matrix([own for own, _ in done]), 0, shares)
        self._personal = self._matrix([rescale(own, dead) for own, dead in done])
        self._decrements = np.average(self._personal, 0, shares)
        parts = self._parts(self._personal[:, self._free])
        self._covariance = parts.T @ parts

    def _parts(self, personal: Floats) -> Floats:
        """What each respondent adds to these means: its cross product is their covariance."""
        shares = self._shares / self._shares.sum()
        scale = np.sqrt(self.n / (self.n - 1)) if self.n > 1 else np.nan
        return np.asarray(scale * shares[:, None] * (personal - shares @ personal))

    @cached_property
    def _utilities(self) -> Floats:
        """(respondents, probe states), the first of which is the worst state."""
        first = np.cumsum(self._system.levels) - self._system.levels
        return np.asarray(1 - self._personal[:, first + probes(self._system) - 1].sum(axis=2))

    @cached_property
    def _influence(self) -> Influence:
        shares = self._shares / self._shares.sum()
        means = shares @ self._utilities
        odds = shares / np.where(shares < 1, 1 - shares, np.nan)
        return Influence(self._system, self._ids, means, odds[:, None] * (means - self._utilities))

    def _figures(self) -> tuple[pd.Series[float], pd.DataFrame]:
        """The figures by which groups are compared, and each respondent's part in them."""
        import pandas as pd

        names = [*self._names, "worst state", "dead"]
        personal = np.column_stack(
            [self._personal[:, self._free], self._utilities[:, 0], self._deads]
        )
        means = pd.Series(np.average(personal, 0, self._shares), index=names)
        return means, pd.DataFrame(self._parts(personal), pd.Index(self._ids, dtype=object), names)

    @property
    def cautions(self) -> tuple[str, ...]:
        """What to know before using the set. Its value set keeps these."""
        return tuple(finding.text for finding in self._findings)

    def influence(self) -> pd.DataFrame:
        """What leaving out each respondent would add to the utilities, the largest first.

        Returns
        -------
        DataFrame
            For each ``respondent``, the shift of the ``worst_state``, the ``largest`` shift and its
            ``state``, and whether they are ``influential``.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> int(study.social().influence().respondent[0])
        39
        """
        return self._influence.table()

    def _matrix(self, rows: list[Weights]) -> np.typing.NDArray[np.float64]:
        return np.array([[row[name][level - 1] for name, level in self._levels] for row in rows])

    @property
    def params(self) -> pd.Series[float]:
        """The decrements, positive, named like "mo2"."""
        import pandas as pd

        return pd.Series(self._decrements[self._free], index=self._names, name="decrement")

    @property
    def bse(self) -> pd.Series[float]:
        """Their standard errors."""
        import pandas as pd

        return pd.Series(np.sqrt(self._covariance.diagonal()), index=self._names, name="se")

    def cov_params(self) -> pd.DataFrame:
        """Their covariance.

        Returns
        -------
        DataFrame
            A row and a column for each decrement.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> study.social().cov_params().shape
        (2, 2)
        """
        import pandas as pd

        return pd.DataFrame(self._covariance, index=self._names, columns=self._names, copy=True)

    def summary(self) -> pd.DataFrame:
        """The paper's Table 3, with standard errors: dimension, level, weight, decrement, se.

        Returns
        -------
        DataFrame
            A row for each level.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> study.social().summary().shape
        (4, 5)
        """
        import pandas as pd

        errors = np.zeros(len(self._levels))
        errors[self._free] = self.bse
        table = pd.DataFrame(self._levels, columns=["dimension", "level"])
        return table.assign(weight=self._weights, decrement=self._decrements, se=errors)

    def value_set(self, id: str = "social") -> ValueSet:
        """An ordinary value set, which carries the covariance for ``draws``.

        Parameters
        ----------
        id : str
            The value set's id.

        Returns
        -------
        ValueSet
            The set, with its cautions.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> round(study.social().value_set().score("22"), 2)
        -0.27
        """
        decrements: dict[str, list[float]] = {name: [] for name in self._system.dimensions}
        for (name, _), decrement in zip(self._levels, self._decrements.tolist(), strict=True):
            decrements[name].append(decrement)
        note = f"The mean of {self.n:,} personal value sets. Mean position of dead {self.dead:.4f}."
        uncertainty = {"parameters": self._names, "covariance": self._covariance.tolist()}
        more: dict[str, Any] = {"uncertainty": uncertainty} if self.n > 1 else {}
        if cautions := stored(self._findings):
            more["cautions"] = cautions
        if self._weighted:
            more["notes"] = [note, survey_weights.describe(self._shares)]
        return value_set(id, self._system, decrements, note, **more)

    def __repr__(self) -> str:
        return f"<SocialSet of {self.n:,} respondents, {self._system.name}>"
