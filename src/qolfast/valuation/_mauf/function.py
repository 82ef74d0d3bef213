"""The multiplicative function, its interaction constant and its table of factors.

On the scale from full health (0) to the worst state (1), a state whose levels alone have the
disutilities d_j has the disutility (product(1 + c d_j) - 1)/c (Keeney and Raiffa). The corner
disutility c_j is d_j at the dimension's worst level.
"""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._core.doubts import UNRELIABLE
from qolfast._core.scrutiny import Finding
from qolfast._core.value_set import ValueSet
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import require_levels_from_best
from qolfast._input.numbers import read_numbers
from qolfast.exceptions import ConvergenceError, DataError, IdentificationError
from qolfast.valuation._fit import Fit, Summary
from qolfast.valuation._table import STUDY

Floats = NDArray[np.float64]

# Below this 1/|scale|, the sum is within 1e-6 of the product, whose scale no value set can hold.
_ADDITIVE = 2e-6


def combine(disutilities: Iterable[Any], c: Any) -> Any:
    """(product(1 + c d) - 1)/c, in a form that is exact at c = 0, where it is the sum."""
    total = 0.0
    for disutility in disutilities:
        total = total + disutility * (1 + c * total)
    return total


def interaction_constant(corners: Sequence[float] | Floats) -> float:
    """The c that solves 1 + c = product(1 + c c_j), given each dimension's corner disutility c_j.

    It is negative when the corners sum to more than 1, positive when they sum to less, and 0, the
    additive model, when they sum to 1. Corners above 1 can give several roots; this is the one
    nearest 0.

    Parameters
    ----------
    corners : list of float
        The corner disutilities.

    Returns
    -------
    float
        The constant c.

    Examples
    --------
    >>> round(qf.valuation.interaction_constant([0.8, 0.5]), 6)
    -0.75
    """
    from scipy.optimize import brentq

    values = read_numbers(corners, "corners")
    if values.ndim != 1 or not (values >= 0).all():
        raise DataError(f"corner disutilities are a list of numbers from 0, not {values.tolist()}")
    weights = values[values > 0].tolist()
    excess = math.fsum(weights) - 1
    if abs(excess) < 1e-14:
        return 0.0
    if len(weights) < 2:
        raise IdentificationError(
            "not identified: c, which needs two dimensions with a corner disutility above 0"
        )

    def gap(c: Any) -> Any:
        # Dividing the equation by c removes its idle root at 0.
        return combine(weights, c) - 1

    if excess < 0:
        # The terms in c^0 and c^1 alone reach 1 here, and the others are positive.
        pairs = sum(weight * sum(weights[:j]) for j, weight in enumerate(weights))
        near, far = 0.0, -2 * excess / max(pairs, 1e-300)
    elif max(weights) <= 1:
        # The gap rises from -product(1 - c_j) at -1, which rounding can leave just above 0.
        if gap(-1.0) >= 0:
            return -1.0
        near, far = 0.0, -1.0
    else:
        grid = np.append(0.0, -np.geomspace(1 / max(weights), 1 + 1 / min(weights), 4096))
        crossed = int(np.argmax(gap(grid) <= 0))
        if not crossed:
            raise ConvergenceError(
                "1 + c = product(1 + c c_j) has no root, because a corner disutility of "
                f"{max(weights):.4g} makes one dimension alone worse than the worst state"
            )
        near, far = grid[crossed - 1], grid[crossed]
    return float(brentq(gap, near, far, xtol=1e-16, maxiter=2000))


@dataclass(frozen=True)
class Function:
    """A function's parameters: each level's disutility, then `c`, then `dead`.

    `dead` is the utility of dead on the scale from the worst state (0) to full health (1).
    """

    instrument: Instrument

    def __post_init__(self) -> None:
        require_levels_from_best(self.instrument, STUDY)

    @property
    def levels(self) -> list[tuple[str, int]]:
        """The dimension and level of each disutility."""
        counts = zip(self.instrument.dimensions, self.instrument.levels, strict=True)
        return [(name, level) for name, count in counts for level in range(2, count + 1)]

    @property
    def names(self) -> list[str]:
        return [*(f"{name}{level}" for name, level in self.levels), "c", "dead"]

    def single_states(self) -> NDArray[np.int8]:
        """For each disutility, the state with that level and every other dimension at its best."""
        states = np.ones((len(self.levels), len(self.instrument.levels)), dtype=np.int8)
        for state, (name, level) in zip(states, self.levels, strict=True):
            state[self.instrument.dimensions.index(name)] = level
        return states

    def solve(self, disutilities: Floats, dead: float, c: float | None = None) -> Floats:
        """The parameters, with c from the corners unless it is given."""
        corners = disutilities[np.cumsum(np.subtract(self.instrument.levels, 1)) - 1]
        if corners.min() <= 0:
            raise IdentificationError(
                f"not identified: {self.instrument.dimensions[corners.argmin()]}, because its "
                "worst level is valued no lower than full health"
            )
        if dead >= 1:
            raise IdentificationError(
                "not identified: the scale, because dead is valued no lower than full health"
            )
        return np.append(disutilities, [interaction_constant(corners) if c is None else c, dead])

    def split(self, params: Floats) -> tuple[dict[str, Floats], float, float]:
        """Each dimension's disutilities from level 1, then c and dead."""
        *parts, rest = np.split(params, np.cumsum(np.subtract(self.instrument.levels, 1)))
        dimensions = zip(self.instrument.dimensions, parts, strict=True)
        tables: dict[str, Floats] = {name: np.append(0.0, part) for name, part in dimensions}
        return tables, float(rest[0]), float(rest[1])

    def predict(self, levels: NDArray[np.int8], params: Floats) -> Floats:
        """Utilities on the scale from dead (0) to full health (1)."""
        tables, c, dead = self.split(params)
        columns = zip(tables.values(), levels.T, strict=True)
        return np.asarray(1 - combine((table[at - 1] for table, at in columns), c) / (1 - dead))

    def is_additive(self, params: Floats) -> bool:
        _, c, dead = self.split(params)
        return abs(c) * (1 - dead) < _ADDITIVE

    def notes(self, params: Floats) -> list[str]:
        tables, c, _ = self.split(params)
        if negative := [name for name, table in tables.items() if (1 + c * table).min() < 0]:
            return [
                f"A factor is negative in {', '.join(negative)}, so the function is not monotone: "
                "at that level, a further problem raises the utility."
            ]
        return []

    def model(self, fitted: Floats, params: Floats) -> dict[str, Any]:
        """The value set's `model` table at `params`, in the form that `fitted` calls for."""
        tables, c, dead = self.split(params)
        if self.is_additive(fitted):
            span = (1 - dead) * sum(table[-1] for table in tables.values())
            decrements = {name: (table / span).tolist() for name, table in tables.items()}
            return {"type": "additive", "top": 1.0, "decrements": decrements}
        factors = {name: (1 + c * table).tolist() for name, table in tables.items()}
        scale = -1 / (c * (1 - dead))
        return {"type": "multiplicative", "top": 1.0, "scale": scale, "factors": factors}


class MultiplicativeFit(Fit):
    """A fitted multiplicative function.

    `params` holds each level's disutility on the scale from full health (0) to the worst state
    (1), which at a dimension's worst level is its corner disutility; the interaction constant
    `c`; and `dead`, the utility of dead on the scale from the worst state (0) to full health (1).

    Examples
    --------
    >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
    >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
    >>> fit.params.index[-2:].tolist()
    ['c', 'dead']
    """

    def _disutilities(self) -> pd.DataFrame:
        tables = Function(self.instrument).split(self._estimate.params)[0]
        columns = {name: pd.Series(x, index=range(1, len(x) + 1)) for name, x in tables.items()}
        return pd.DataFrame(columns).rename_axis("level")

    def corners(self) -> pd.Series[float]:
        """Each dimension's corner disutility.

        Returns
        -------
        Series
            By dimension.

        Examples
        --------
        >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
        >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
        >>> len(fit.corners())
        8
        """
        return self._disutilities().ffill().iloc[-1].rename("corner")

    def single_attribute(self) -> pd.DataFrame:
        """Each level's utility within its dimension: 1 at the best level and 0 at the worst.

        Returns
        -------
        DataFrame
            A row for each level and a column for each dimension.

        Examples
        --------
        >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
        >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
        >>> float(fit.single_attribute().loc[5, "pain"])
        0.0
        """
        return 1 - self._disutilities() / self.corners()

    def factors(self) -> pd.DataFrame:
        """The factor of each level (rows) of each dimension (columns): 1 + c x disutility.

        Returns
        -------
        DataFrame
            NaN beyond a dimension's worst level.

        Examples
        --------
        >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
        >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
        >>> fit.factors().shape
        (6, 8)
        """
        return 1 + float(self.params["c"]) * self._disutilities()

    def summary(self) -> str:
        """The model, its figures, its coefficients and its factor table, as text.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
        >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
        >>> "product of factors" in fit.summary()
        True
        """
        model = self._model(self._estimate.params)
        if "scale" not in model:
            return Summary(f"{super().summary()}\n\nc is 0, so the value set is additive.")
        scale = model["scale"]
        sign = "-" if scale > 1 else "+"
        formula = f"u = {scale:.4f} x product of factors {sign} {abs(1 - scale):.4f}"
        table = self.factors().T.to_string(float_format="{:.4f}".format, na_rep="")
        table = "\n".join(line.rstrip() for line in table.splitlines())
        return Summary(f"{super().summary()}\n\n{formula}\n{table}")

    def value_set(self, id: str | None = None, **details: Any) -> ValueSet:
        """The fitted value set, whose `draws` use this fit's covariance.

        Parameters
        ----------
        id : str, optional
            The value set's id.
        **details
            Further fields of the value-set format.

        Returns
        -------
        ValueSet
            The set, with the fit's cautions.

        Examples
        --------
        >>> attributes = pd.read_csv("docs/examples/hui3_jp_attributes.csv")
        >>> fit = qf.valuation.fit_mauf_means(attributes, "hui3", dead=0.0)
        >>> fit.value_set().score("11111111")
        1.0
        """
        c, error = float(self.params["c"]), float(self.bse["c"])
        # Normal draws of the factors (c d) and the scale (-1/c) shrink losses by (error/c)^2.
        if error > 0.1 * abs(c) and not Function(self.instrument).is_additive(
            self._estimate.params
        ):
            caution = (
                f"c is {c:.3g} with a standard error of {error:.3g}: the scale, -1/c, is then far "
                f"from normal, so this value set scores correctly but its {UNRELIABLE}"
            )
            warnings.warn(caution, RuntimeWarning, stacklevel=2)
            fit = copy.copy(self)
            fit._findings = (*self._findings, Finding(f"Unreliable draws: {caution}."))
            found = Fit.value_set(fit, id, **details)
            return ValueSet.from_dict(found.to_dict() | {"notes": [*found.notes, f"{caution}."]})
        return super().value_set(id, **details)
