"""Resample respondents, with all their answers, and refit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tqdm.auto import tqdm

from qolfast.exceptions import FitError, UsageError

# Dropping failed resamples narrows the intervals, so only a few may be dropped.
_TOLERATED_SHARE = 0.05


@dataclass(frozen=True)
class Resampling:
    """`refit(counts)` gives the parameters when respondent i occurs `counts[i]` times.

    It raises FitError where a resample has no answer. With `strata`, one label a respondent,
    each stratum keeps its size.
    """

    respondents: int
    refit: Callable[[NDArray[np.intp]], NDArray[np.float64]]
    strata: NDArray[np.intp] | None = None

    def _members(self) -> list[NDArray[np.intp]]:
        strata = np.zeros(self.respondents) if self.strata is None else self.strata
        return [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]

    def jackknife(self) -> NDArray[np.float64]:
        """The covariance from leaving out each respondent in turn."""
        everyone, deviations = np.arange(self.respondents), []
        for members in self._members():
            try:
                fitted = np.array([self.refit((everyone != i).astype(np.intp)) for i in members])
            except FitError as error:
                raise FitError(
                    f"no jackknife: the fit rests on a single respondent, without whom: {error}"
                ) from error
            deviations.append((fitted - fitted.mean(axis=0)) * np.sqrt(1 - 1 / len(members)))
        stacked = np.vstack(deviations)
        return np.asarray(stacked.T @ stacked)

    def run(self, replicates: int, seed: int | None, progress: bool) -> NDArray[np.float64]:
        """One row of parameters for each resample that could be fitted."""
        if not isinstance(replicates, int | np.integer) or replicates < 2:
            raise UsageError(f"a bootstrap needs at least 2 replicates, not {replicates!r}")
        generator = np.random.default_rng(seed)
        members = self._members()
        fitted: list[NDArray[np.float64]] = []
        failures: list[FitError] = []
        with tqdm(range(replicates), desc="Bootstrap", unit="fit", disable=not progress) as bar:
            for _ in bar:
                drawn = np.concatenate([generator.choice(each, len(each)) for each in members])
                try:
                    fitted.append(self.refit(np.bincount(drawn, minlength=self.respondents)))
                except FitError as error:
                    failures.append(error)
                    if len(failures) > _TOLERATED_SHARE * replicates:
                        raise FitError(
                            f"more than {_TOLERATED_SHARE:.0%} of the bootstrap resamples could "
                            f"not be fitted; the first: {failures[0]}"
                        ) from error
        if failures:
            warnings.warn(
                f"{len(failures)} of {replicates} bootstrap resamples could not be fitted and "
                f"were left out; the first: {failures[0]}",
                RuntimeWarning,
                stacklevel=3,
            )
        return np.array(fitted)
