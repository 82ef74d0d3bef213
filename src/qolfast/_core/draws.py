"""Draws of a value set's coefficients, for probabilistic sensitivity analysis."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from qolfast._catalogue.definition import Definition
from qolfast._catalogue.models import LARGEST_FULL_TABLE, Additive, Multiplicative, parameters
from qolfast._core.doubts import TOO_NARROW, UNRELIABLE
from qolfast._core.qaly.axes import mark_draws
from qolfast._input.audit import valid_levels
from qolfast._input.codes import levels_at, to_positions
from qolfast._input.coding import Coding
from qolfast._input.complaints import refuse
from qolfast._input.containers import check_aligned
from qolfast._input.numbers import read_numbers
from qolfast._input.reading import read_states
from qolfast._input.wording import warn, wording
from qolfast._system.memory import check_fits
from qolfast.exceptions import DataError, FitWarning, UsageError, ValueSetError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

_CELLS_AT_A_TIME = 1 << 15  # of states x draws: 256 kB, which stays in cache
_DENSE = 200  # from one state in so many, a matrix product over all of them is the quicker


class Draws:
    """Coefficients from the normal distribution of their estimates. From ``ValueSet.draws``.

    ``correlated`` is False for a set that publishes standard errors only. Its coefficients are
    then drawn independently, which ignores their correlation and so misstates the uncertainty.

    ``draws[i]`` is one draw as a `ValueSet`, for a model that is run once for each.

    Examples
    --------
    >>> draws = qf.value_set("eq5d5l-dk").draws(500, seed=1)
    >>> len(draws), draws.correlated
    (500, False)
    >>> draws[7]
    <ValueSet 'eq5d5l-dk-draw-7' for eq5d5l>
    """

    # Given by value_set.py, which builds on this module.
    _make_value_set: ClassVar[Callable[[Mapping[str, Any]], Any]]
    _doubts = ""  # for pickles that lack it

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
        for caution in definition.cautions:
            if TOO_NARROW in caution or UNRELIABLE in caution:
                self._doubts += f"; caution: {caution.partition(':')[0].lower()}"
                warn(FitWarning(f"{definition.id}: {caution}"))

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

    def __getitem__(self, draw: int) -> Any:
        if isinstance(draw, bool) or not isinstance(draw, int | np.integer):
            raise UsageError(f"a draw is chosen by one whole number, not {draw!r:.80}")
        if not -self._n <= draw < self._n:
            raise IndexError(f"there is no draw {draw}: they run from 0 to {self._n - 1:,}")
        draw = int(draw) % self._n
        return Draws._make_value_set(
            {
                "format": 1,
                "id": f"{self._id}-draw-{draw}",
                "instrument": self._instrument,
                "notes": [f"One random draw of the coefficients of {self._id}."],
                "model": self._model_of(draw),
            }
        )

    def _model_of(self, draw: int) -> dict[str, Any]:
        """The ``[model]`` table of a value-set file."""
        model, names = self._model, self._instrument.dimensions
        drawn = {name: float(values[draw]) for name, values in self._drawn.items()}
        by_level = {name: each[:, draw] for name, each in zip(names, self._by_level, strict=True)}
        fixed = levels_at(np.array(list(model.exceptions), np.int64), self._instrument)
        codes = ["".join(map(str, state)) for state in fixed.tolist()]
        exceptions = dict(zip(codes, model.exceptions.values(), strict=True))
        shared = {"top": drawn["top"], "exceptions": exceptions}
        if isinstance(model, Multiplicative):
            return {"type": "multiplicative", "scale": drawn["scale"], "factors": by_level} | shared
        terms = []
        for term in model.terms:
            when = {names[j]: levels for j, levels in term.when.items()}
            terms.append(
                {"name": term.name, "decrement": drawn[term.name], "form": term.form}
                | ({"dimensions": list(when)} if term.form == "product" else {"when": when})
                | ({"beyond": term.beyond} if term.beyond else {})
                | ({"power": term.power} if term.form == "count" else {})
            )
        return {"type": "additive", "decrements": by_level, "terms": terms} | shared

    def __repr__(self) -> str:
        basis = (
            "a covariance matrix" if self.correlated else "standard errors, ignoring correlation"
        )
        return f"<{self._n:,} draws of {self._id!r} from {basis}{self._doubts}>"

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

    def qaly(
        self,
        levels: ArrayLike,
        times: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        discount: float = 0.0,
        method: str = "trapezoid",
        death: ArrayLike | None = None,
        multiplier: ArrayLike | None = None,
        disutility: ArrayLike | None = None,
        missing: Any = None,
        errors: str = "raise",
        threads: int | None = None,
        impute: str | None = None,
        unit: str | None = None,
        horizon: float | None = None,
        exact: bool | None = None,
        discount_from: float | None = None,
        spare_first_year: bool = False,
        first_level: int | None = None,
    ) -> NDArray[np.float64]:
        """A cohort's mean QALYs under each draw, from one pass over its histories.

        Entry ``i`` is the mean of ``self[i].qaly(levels, times, ...)``. People whose QALYs are
        missing are left out, with a warning.

        Parameters
        ----------
        levels, times
            As in `ValueSet.qaly`.
        weights
            One for each person, 0 or more.
        discount, method, death, multiplier, disutility, missing, errors, threads, first_level
            As in `ValueSet.qaly`.
        impute, unit, horizon, exact, discount_from, spare_first_year
            Likewise.

        Returns
        -------
        numpy.ndarray
            One mean a draw.

        Examples
        --------
        >>> history = [[[1, 1, 1, 1, 1], [1, 3, 2, 2, 4]]]
        >>> qalys = qf.value_set("eq5d5l-dk").draws(500, seed=1).qaly(history, [0, 1])
        >>> qalys.shape, round(float(qalys.mean()), 2)
        ((500,), 0.72)
        """
        from qolfast._core.qaly.cohort import Cohort
        from qolfast._core.qaly.occupancy import occupancy

        cohort = Cohort(
            self._instrument,
            levels,
            times,
            discount=discount,
            method=method,
            death=death,
            multiplier=multiplier,
            disutility=disutility,
            missing=missing,
            errors=errors,
            impute=impute,
            unit=unit,
            horizon=horizon,
            exact=exact,
            discount_from=discount_from,
            spare_first_year=spare_first_year,
            first_level=first_level,
        )
        shares = _read_weights(weights, (cohort.people,))
        if shares is None:
            shares = np.broadcast_to(1.0, cohort.people)
        model = self._model
        by_level = isinstance(model, Additive) and not (model.terms or model.exceptions)
        in_full = isinstance(model, Multiplicative) and not model.exceptions
        in_full &= self._instrument.count <= cohort.people * cohort.cycles
        states, years, lost = occupancy(cohort, shares, by_level, in_full, threads)
        if not (total := years.sum()):
            return np.full(self._n, 0.0 - lost)
        if states is None:
            return self._sum_of_products(years, total) - lost
        return np.asarray(total * self._weighted_sum(states, years / total) - lost)

    def _weighted_sum(self, read: NDArray[np.int8], shares: NDArray[Any]) -> NDArray[np.float64]:
        """Each draw's sum of utility x share over distinct states, for shares that add up to 1."""
        model, drawn, total = self._model, self._drawn, np.zeros(self._n)
        whole = 1.0
        if model.exceptions:
            fixed = np.isin(to_positions(read, self._instrument), list(model.exceptions))
            total += shares[fixed] @ self._utilities(read[fixed])
            read, shares = read[~fixed], shares[~fixed]
            whole = shares.sum()
        if isinstance(model, Additive):
            # A linear model's mean needs only how often each coefficient applies.
            for table, column in zip(self._by_level, read.T, strict=True):
                total -= np.bincount(column - 1, shares, len(table)) @ table
            for term in model.terms:
                total -= shares @ term.multiplier(read) * drawn[term.name]
            return np.asarray(whole * drawn["top"] + total)
        if self._instrument.count <= min(_DENSE * len(read), LARGEST_FULL_TABLE):
            positions = to_positions(read, self._instrument)
            joint = np.bincount(positions, shares, self._instrument.count)
            return np.asarray(total + self._sum_of_products(joint, whole))
        for rows in self._batches(len(read)):
            total += shares[rows] @ self._utilities(read[rows])
        return total

    def _sum_of_products(self, joint: NDArray[Any], whole: float) -> NDArray[np.float64]:
        """A multiplicative model's sum of utility x share, for every state's share of ``whole``.

        With the dimensions in two halves, it is (one half's products) x shares x (the other's).
        """
        levels = self._instrument.levels
        half = len(levels) // 2
        joint = joint.reshape(math.prod(levels[:half]), -1)
        out = np.empty(self._n)
        for start in range(0, self._n, 256):
            some = slice(start, start + 256)
            sides = [np.ones((1, len(out[some])))] * 2
            for j, table in enumerate(self._by_level):
                side = sides[j >= half][:, None] * table[:, some]
                sides[j >= half] = side.reshape(-1, side.shape[-1])
            out[some] = np.einsum("ij,ij->j", sides[0], joint @ sides[1])
        return np.asarray(whole * self._drawn["top"] + self._drawn["scale"] * (out - whole))

    def _tally(
        self, levels: NDArray[np.int8], weights: NDArray[np.float64] | None
    ) -> tuple[NDArray[np.int8], NDArray[np.float64]]:
        """The distinct complete states that have weight, and each one's share of it."""
        if not levels.all():
            complete = levels.all(axis=1)
            levels, weights = levels[complete], None if weights is None else weights[complete]
        positions = to_positions(levels, self._instrument)
        distinct = None
        if self._instrument.count > LARGEST_FULL_TABLE:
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
