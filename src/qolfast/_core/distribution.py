"""The exact distribution of a value set's utilities over all states of its instrument.

A state's raw value is the sum or product of two halves, each standing for half the dimensions,
and its utility never falls as that rises. So the states below a utility can be counted by one
sweep over the sorted halves: 470,000 steps for the 15D's 30.5 billion states. The halves are
the scorer's own intermediate values, so the counts agree with it to the last bit.
"""

from __future__ import annotations

import math
import struct
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING

import numpy as np

from qolfast._kernels import enumerate as kernel
from qolfast._system.memory import check_fits
from qolfast._system.threads import share_work
from qolfast.exceptions import UsageError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from qolfast._kernels.nested import NestedTables
    from qolfast._kernels.tables import Tables

    Halves = tuple[NDArray[np.float64], NDArray[np.float64]]

_STREAM_GRAIN_IN_STATES = 20_000_000


class Distribution:
    """Utilities over every state, each state counted once. From ``ValueSet.distribution``.

    Examples
    --------
    >>> every = qf.value_set("eq5d5l-dk").distribution()
    >>> every.count, every.min, every.max
    (3125, -0.758, 1.0)
    """

    def __init__(self, tables: Tables | NestedTables, count: int) -> None:
        self._tables = tables
        self._count = count
        # With a negative scale utility falls as the product rises, so the product is negated.
        self._sign = -1.0 if tables.product and tables.constants[1] < 0 else 1.0

    @property
    def count(self) -> int:
        """The number of states.

        Returns
        -------
        int

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").distribution().count
        3125
        """
        return self._count

    @property
    def min(self) -> float:
        """The lowest utility.

        Returns
        -------
        float

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").distribution().min
        -0.758
        """
        return self._utility(self._raw_range[0])

    @property
    def max(self) -> float:
        """The highest utility.

        Returns
        -------
        float

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").distribution().max
        1.0
        """
        return self._utility(self._raw_range[1])

    @property
    def mean(self) -> float:
        """The mean utility.

        Returns
        -------
        float

        Examples
        --------
        >>> round(qf.value_set("eq5d5l-dk").distribution().mean, 3)
        0.267
        """
        return self._tables.finish(self._moments[0])

    @property
    def sd(self) -> float:
        """The population's standard deviation.

        Returns
        -------
        float

        Examples
        --------
        >>> round(qf.value_set("eq5d5l-dk").distribution().sd, 3)
        0.338
        """
        scale = abs(self._tables.constants[1])
        return math.sqrt(self._moments[1]) * (scale if self._tables.product else 1 / scale)

    def count_below(
        self, utility: float, *, method: str = "sweep", threads: int | None = None
    ) -> int:
        """How many states are worth strictly less than ``utility``.

        ``method="stream"`` computes every state, on ``threads`` threads, to the same answer.

        Parameters
        ----------
        utility
            The limit.
        method, threads
            "sweep" or "stream", and the threads for the latter.

        Returns
        -------
        int

        Examples
        --------
        >>> every = qf.value_set("eq5d5l-dk").distribution()
        >>> every.count_below(0)
        681
        """
        if math.isnan(utility):
            raise UsageError("cannot count the states below NaN")
        limit = _first_float(lambda raw: self._utility(raw) >= utility)
        if method == "sweep":
            return self._sweep(limit)[0]
        if method != "stream":
            raise UsageError(f'method must be "sweep" or "stream", not {method!r}')
        left, right = self._halves()
        work = partial(kernel.count_stream, left, right, self._tables.product, limit)
        grain = max(1, _STREAM_GRAIN_IN_STATES // len(right))
        return sum(share_work(work, len(left), grain, threads))

    def quantile(self, q: float) -> float:
        """The smallest utility with at least the share ``q`` of the states at or below it.

        Parameters
        ----------
        q
            From 0 to 1.

        Returns
        -------
        float

        Examples
        --------
        >>> every = qf.value_set("eq5d5l-dk").distribution()
        >>> every.quantile(0)
        -0.758
        """
        if np.ndim(q) or not 0 <= q <= 1:
            raise UsageError(f"q must be one share from 0 to 1, not {q!r}")
        # Shares are compared as floats, so that q = 0.2 or 5/9 means what it seems to.
        rank = bisect_left(range(self._count), q, 1, key=lambda k: k / self._count)
        low, high = self._raw_range
        while low < high:  # both are raw values of states, and the answer lies between them
            middle = _from_ordinal((_ordinal(low) + _ordinal(high) + 1) // 2)
            count, below, above = self._sweep(middle)
            low, high = (low, below) if count >= rank else (above, high)
        return self._utility(low)

    def histogram(self, edges: ArrayLike) -> NDArray[np.int64]:
        """States in each bin. As in NumPy, a bin holds its left edge, and the last both.

        Parameters
        ----------
        edges
            In rising order.

        Returns
        -------
        numpy.ndarray
            A count for each bin.

        Examples
        --------
        >>> every = qf.value_set("eq5d5l-dk").distribution()
        >>> every.histogram([-1, 0, 1]).tolist()
        [681, 2444]
        """
        bounds = np.array(edges, np.float64)
        if bounds.ndim != 1 or len(bounds) < 2 or not (bounds[1:] >= bounds[:-1]).all():
            raise UsageError("edges must be two or more numbers in rising order")
        bounds[-1] = np.nextafter(bounds[-1], np.inf)
        below = np.array([self.count_below(edge) for edge in bounds.tolist()], np.int64)
        return below[1:] - below[:-1]

    def __repr__(self) -> str:
        return (
            f"<Distribution of {self.count:,} states: min {self.min:.4g}, max {self.max:.4g}, "
            f"mean {self.mean:.4g}, sd {self.sd:.4g}>"
        )

    def _utility(self, raw: float) -> float:
        return self._tables.finish(self._sign * raw)

    @cached_property
    def _parts(self) -> tuple[NDArray[np.float64], ...]:
        """The two or four tables whose entries make a raw value."""
        first, *rest = self._tables.arrays
        return (first, *rest) if rest else (np.zeros(1), first)

    def _join(self, a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
        return (np.multiply if self._tables.product else np.add).outer(a, b).ravel()

    def _pair_up(self, parts: tuple[NDArray[np.float64], ...]) -> Halves:
        first = parts[0] * self._sign
        left, right = parts[1 : self._middle], parts[self._middle :]
        return reduce(self._join, left, first), reduce(self._join, right[1:], right[0].copy())

    @property
    def _middle(self) -> int:
        """How many of the parts make the first half."""
        return len(self._parts) // 2

    def _halves(self) -> Halves:
        sizes = [len(part) for part in self._parts]
        size = math.prod(sizes[: self._middle]) + math.prod(sizes[self._middle :])
        check_fits(24 * size, f"Counting among {self._count:,} states", "Score a sample of them.")
        return self._pair_up(self._parts)

    @cached_property
    def _raw_range(self) -> tuple[float, float]:
        corners = self._join(
            *self._pair_up(tuple(np.array([p.min(), p.max()]) for p in self._parts))
        )
        return float(corners.min()), float(corners.max())

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self._find_moments()

    def _find_moments(self) -> tuple[float, float]:
        """The raw value's mean and variance: the tables are independent over all states."""
        mean, variance = float(self._tables.product), 0.0
        for part in self._parts:
            m = math.fsum(part.tolist()) / len(part)
            v = math.fsum(np.square(part - m).tolist()) / len(part)
            if self._tables.product:
                mean, variance = mean * m, variance * v + variance * m * m + v * mean * mean
            else:
                mean, variance = mean + m, variance + v
        return mean, variance

    @cached_property
    def _sorted(self) -> list[Halves]:
        """Sorted halves that cover all states, the first never negative in a product."""
        left, right = sorted(self._halves(), key=len)
        left.sort()
        right.sort()
        if not self._tables.product or left[0] >= 0:
            return [(left, right)]
        negatives = int(np.searchsorted(left, 0.0))
        return [(left[negatives:], right), (-left[:negatives][::-1], -right[::-1])]

    def _sweep(self, limit: float) -> tuple[int, float, float]:
        counts, below, above = zip(
            *(kernel.count_sweep(*halves, self._tables.product, limit) for halves in self._sorted),
            strict=True,
        )
        return sum(counts), max(below), min(above)


class NestedDistribution(Distribution):
    """The sums of a nested set are exact in any order, so its tables are shared out evenly."""

    _tables: NestedTables

    @cached_property
    def _sides(self) -> tuple[list[NDArray[np.float64]], ...]:
        sides = ([np.zeros(1)], [np.zeros(1)])
        for table in sorted(self._tables.arrays, key=len, reverse=True):
            min(sides, key=lambda side: math.prod(map(len, side))).append(table)
        return sides

    @cached_property
    def _parts(self) -> tuple[NDArray[np.float64], ...]:
        return (*self._sides[0], *self._sides[1])

    @property
    def _middle(self) -> int:
        return len(self._sides[0])

    def _find_moments(self) -> tuple[float, float]:
        """Those of the sum, less what the ceiling takes from the states that pass it."""
        mean, variance = super()._find_moments()
        ceiling = self._tables.ceiling * self._tables.constants[1]
        if self._raw_range[1] <= ceiling:
            return mean, variance
        left, right = self._halves()
        left, right = left[left > ceiling - right.max()], right[right > ceiling - left.max()]
        right = np.sort(right)[::-1]
        passing = np.searchsorted(-right, left - ceiling)
        sums, squares = (np.append(0, np.cumsum(right**power))[passing] for power in (1, 2))
        short = left - ceiling
        excess = float(np.sum(passing * short + sums)) / self._count
        excess2 = float(np.sum(passing * short**2 + 2 * short * sums + squares)) / self._count
        return mean - excess, max(0, variance - excess2 - 2 * (ceiling - mean) * excess - excess**2)


def _ordinal(x: float) -> int:
    """Numbers the floats in order."""
    bits: int = struct.unpack("<q", struct.pack("<d", abs(x)))[0]
    return bits if x >= 0 else -bits


def _from_ordinal(n: int) -> float:
    return math.copysign(struct.unpack("<d", struct.pack("<q", abs(n)))[0], n)


def _first_float(holds: Callable[[float], bool]) -> float:
    """The lowest float for which ``holds``, which never turns false again; or infinity."""
    low, high = _ordinal(-1e300), _ordinal(math.inf)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(_from_ordinal(middle)) else (middle + 1, high)
    return _from_ordinal(low)
