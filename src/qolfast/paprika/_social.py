"""The social value set: the mean of personal, rescaled decrements (the paper's section 2.6)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qolfast._input.instruments import Instrument
from qolfast.paprika._weights import Weights, rescale, value_set

if TYPE_CHECKING:
    import pandas as pd

    from qolfast._core.value_set import ValueSet


class SocialSet:
    """Mean decrements of ``n`` respondents, whose mean position of dead is ``dead``.

    ``Study.social`` makes one. The covariance is that of a mean of independent respondents:
    their sample covariance over n. One respondent gives none, so it is NaN.
    """

    def __init__(self, system: Instrument, members: Sequence[tuple[Weights, float]]) -> None:
        self.n = len(members)
        self.dead = float(np.mean([dead for _, dead in members]))
        self._system = system
        self._levels = [
            (name, level)
            for name, count in zip(system.dimensions, system.levels, strict=True)
            for level in range(1, count + 1)
        ]
        self._free = np.array([level > 1 for _, level in self._levels])
        self._names = [f"{name}{level}" for name, level in self._levels if level > 1]
        self._weights = self._matrix([weights for weights, _ in members]).mean(axis=0)
        decrements = self._matrix([rescale(weights, dead) for weights, dead in members])
        self._decrements = decrements.mean(axis=0)
        self._covariance = np.full((len(self._names),) * 2, np.nan)
        if self.n > 1:
            self._covariance = np.cov(decrements[:, self._free], rowvar=False) / self.n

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
        """Their covariance."""
        import pandas as pd

        return pd.DataFrame(self._covariance, index=self._names, columns=self._names, copy=True)

    def summary(self) -> pd.DataFrame:
        """The paper's Table 3, with standard errors: dimension, level, weight, decrement, se."""
        import pandas as pd

        errors = np.zeros(len(self._levels))
        errors[self._free] = self.bse
        table = pd.DataFrame(self._levels, columns=["dimension", "level"])
        return table.assign(weight=self._weights, decrement=self._decrements, se=errors)

    def value_set(self, id: str = "social") -> ValueSet:
        """An ordinary value set, which carries the covariance for ``draws``."""
        decrements: dict[str, list[float]] = {name: [] for name in self._system.dimensions}
        for (name, _), decrement in zip(self._levels, self._decrements.tolist(), strict=True):
            decrements[name].append(decrement)
        note = f"The mean of {self.n:,} personal value sets. Mean position of dead {self.dead:.4f}."
        uncertainty = {"parameters": self._names, "covariance": self._covariance.tolist()}
        more = {"uncertainty": uncertainty} if self.n > 1 else {}
        return value_set(id, self._system, decrements, note, **more)

    def __repr__(self) -> str:
        return f"<SocialSet of {self.n:,} respondents, {self._system.name}>"
