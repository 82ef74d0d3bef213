"""Draws of a value set's coefficients, for probabilistic sensitivity analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._catalogue.definition import Definition
from qolfast._catalogue.models import Additive, Multiplicative, parameters
from qolfast._core.qaly.axes import mark_draws
from qolfast._input.audit import valid_levels
from qolfast._input.codes import levels_at, to_positions
from qolfast._input.coding import Coding
from qolfast._input.complaints import refuse
from qolfast._input.containers import check_aligned
from qolfast._input.numbers import read_numbers
from qolfast._input.reading import read_states
from qolfast._input.wording import wording
from qolfast._system.memory import check_fits
from qolfast.exceptions import DataError, UsageError, ValueSetError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

_CELLS_AT_A_TIME = 1 << 15  # of states x draws: 256 kB, which stays in cache
_MOST_STATES_TO_TALLY = 1 << 21


class Draws:
    """Coefficients from the normal distribution of their estimates. From ``ValueSet.draws``.

    ``correlated`` is False for a set that publishes standard errors only. Its coefficients are
    then drawn independently, which ignores their correlation and so misstates the uncertainty.

    Examples
    --------
    >>> draws = qf.value_set("eq5d5l-dk").draws(500, seed=1)
    >>> len(draws), draws.correlated
    (500, False)
    """

    def __init__(
        self, definition: Definition, n: int, seed: int | np.random.Generator | None
    ) -> None:
        uncertainty, model = definition.uncertainty, definition.model
        if uncertainty is None or not isinstance(model, Additive | Multiplicative):
            raise ValueSetError(
                f"{definition.id} has neither standard errors nor a covariance matrix to draw from"
            )
        if not isinstance(n, int | np.integer) or n < 1:
            raise UsageError(f"the number of draws must be a whole number from 1, not {n!r}")
        self._id, self._instrument, self._model = definition.id, definition.instrument, model
        self._names, self._n = uncertainty.parameters, int(n)
        self.correlated = uncertainty.correlated
        estimates = parameters(model, self._instrument)
        check_fits(32 * self._n * len(estimates), f"{n:,} draws", "Ask for fewer.")

        normal = np.random.default_rng(seed).standard_normal((self._n, len(self._names)))
        noise = dict(zip(self._names, _root(uncertainty.covariance) @ normal.T, strict=True))
        self._drawn = {
            name: estimate + noise.get(name, np.zeros(self._n))
            for name, estimate in estimates.items()
        }
        best = np.full(self._n, 0.0 if isinstance(model, Additive) else 1.0)
        self._by_level = [
            np.array([best, *(self._drawn[f"{name}{level}"] for level in range(2, count + 1))])
            for name, count in zip(
                self._instrument.dimensions, self._instrument.levels, strict=True
            )
        ]

    def __len__(self) -> int:
        return self._n

    def __repr__(self) -> str:
        basis = (
            "a covariance matrix" if self.correlated else "standard errors, ignoring correlation"
        )
        return f"<{self._n:,} draws of {self._id!r} from {basis}>"

    @property
    def params(self) -> pd.DataFrame:
        """The drawn coefficients: a row for each draw.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> draws = qf.value_set("eq5d5l-dk").draws(500, seed=1)
        >>> draws.params.shape
        (500, 20)
        """
        import pandas as pd

        return pd.DataFrame({name: self._drawn[name] for name in self._names})

    def score(
        self,
        x: Any,
        *,
        columns: Any = None,
        missing: Any = None,
        errors: str = "raise",
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
    ) -> NDArray[np.float64]:
        """(states, draws) utilities, for anything that ``qolfast.score`` takes.

        Parameters
        ----------
        x
            Anything that `qolfast.score` takes.
        columns, missing, errors, levels, first_level
            As in `qolfast.score`.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> draws = qf.value_set("eq5d5l-dk").draws(500, seed=1)
        >>> draws.score([13224, 55555]).shape
        (2, 500)
        """
        states = read_states(
            x, self._instrument, Coding(columns, missing, errors, levels, first_level)
        )
        advice = f"For each draw's mean, use {wording().mean_of_draws}, which builds no matrix."
        check_fits(8 * states.size * self._n, f"{states.size:,} states x {self._n:,} draws", advice)
        read = valid_levels(states)
        out = np.empty((states.size, self._n))
        if self._instrument.count < states.size // 2:  # cheaper to score each state once
            table = np.empty((self._instrument.count, self._n))
            self._fill(levels_at(np.arange(len(table)), self._instrument), table)
            table.take(to_positions(np.maximum(read, 1), self._instrument), 0, out, "clip")
        else:
            self._fill(np.maximum(read, 1), out)
        out[~read.all(axis=1)] = np.nan
        mark_draws(out)
        return out.reshape(*states.shape, self._n)

    def mean(
        self,
        x: Any,
        weights: ArrayLike | None = None,
        *,
        columns: Any = None,
        missing: Any = None,
        errors: str = "raise",
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
    ) -> NDArray[np.float64]:
        """Each draw's mean utility over the states that are not missing, optionally weighted.

        Parameters
        ----------
        x
            Anything that `qolfast.score` takes.
        weights
            One for each state, 0 or more.
        columns, missing, errors, levels, first_level
            As in `qolfast.score`.

        Returns
        -------
        numpy.ndarray
            One mean a draw.

        Examples
        --------
        >>> draws = qf.value_set("eq5d5l-dk").draws(500, seed=1)
        >>> draws.mean([13224, 11111], weights=[3, 1]).shape
        (500,)
        """
        states = read_states(
            x, self._instrument, Coding(columns, missing, errors, levels, first_level)
        )
        check_aligned(x, weights, "weights")
        read, shares = self._tally(valid_levels(states), _read_weights(weights, states.shape))
        if not len(shares):
            return np.full(self._n, np.nan)
        return self._weighted_sum(read, shares)

    def _weighted_sum(self, read: NDArray[np.int8], shares: NDArray[Any]) -> NDArray[np.float64]:
        """Each draw's sum of utility x share, for shares that add up to 1."""
        total = np.zeros(self._n)
        if isinstance(self._model, Additive) and not self._model.exceptions:
            # A linear model's mean needs only how often each coefficient applies.
            for table, column in zip(self._by_level, read.T, strict=True):
                total += np.bincount(column - 1, shares, len(table)) @ table
            for term in self._model.terms:
                total += shares @ term.multiplier(read) * self._drawn[term.name]
            return np.asarray(self._drawn["top"] - total)
        for rows in self._batches(len(read)):
            total += shares[rows] @ self._utilities(read[rows])
        return total

    def _tally(
        self, levels: NDArray[np.int8], weights: NDArray[np.float64] | None
    ) -> tuple[NDArray[np.int8], NDArray[np.float64]]:
        """The distinct complete states that have weight, and each one's share of it."""
        if not levels.all():
            complete = levels.all(axis=1)
            levels, weights = levels[complete], None if weights is None else weights[complete]
        positions = to_positions(levels, self._instrument)
        distinct = None
        if self._instrument.count > _MOST_STATES_TO_TALLY:
            distinct, positions = np.unique(positions, return_inverse=True)
        totals = np.bincount(positions, weights)
        found = np.flatnonzero(totals)
        shares = totals[found] / totals.sum()
        return levels_at(found if distinct is None else distinct[found], self._instrument), shares

    def _batches(self, size: int) -> list[slice]:
        step = max(1, _CELLS_AT_A_TIME // self._n)
        return [slice(start, start + step) for start in range(0, size, step)]

    def _fill(self, levels: NDArray[np.int8], out: NDArray[np.float64]) -> None:
        for rows in self._batches(len(levels)):
            out[rows] = self._utilities(levels[rows])

    def _utilities(self, levels: NDArray[np.int8]) -> NDArray[np.float64]:
        model, drawn = self._model, self._drawn
        combine = np.add if isinstance(model, Additive) else np.multiply
        raw = self._by_level[0][levels[:, 0] - 1]
        for table, column in zip(self._by_level[1:], levels.T[1:], strict=True):
            combine(raw, table[column - 1], out=raw)
        if isinstance(model, Additive):
            for term in model.terms:
                raw += np.outer(term.multiplier(levels), drawn[term.name])
            utilities = drawn["top"] - raw
        else:
            utilities = drawn["top"] + drawn["scale"] * (raw - 1)
        if model.exceptions:
            for row, position in enumerate(to_positions(levels, self._instrument).tolist()):
                if position in model.exceptions:
                    utilities[row] = model.exceptions[position]
        return np.asarray(utilities)


def _root(covariance: ArrayLike) -> NDArray[np.float64]:
    """The symmetric square root.

    It exists for a singular matrix, as merged levels give, and it is unique, so a seed means the
    same draws whichever eigenvectors the linear-algebra library picks.
    """
    variances, directions = np.linalg.eigh(np.asarray(covariance, np.float64))
    variances[variances < 1e-14 * variances[-1]] = 0
    return np.asarray(directions * np.sqrt(variances) @ directions.T)


def _read_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> NDArray[np.float64] | None:
    if weights is None:
        return None
    given = read_numbers(weights, "weights")
    try:
        flat = np.broadcast_to(given, shape).ravel()
    except ValueError:
        raise DataError(f"weights has the shape {given.shape}, and the states {shape}") from None
    refuse(flat, ~(flat >= 0), "is not a weight of 0 or more", "weights")
    return flat
