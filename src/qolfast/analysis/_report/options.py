"""What the user chose for a report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qolfast._input.coding import Coding
from qolfast._input.shape import Shape
from qolfast.mapping._methods import Choices


@dataclass(frozen=True, kw_only=True)
class Options:
    """``visit`` is the column that names the visit, and ``years`` gives the visits' times.

    ``curve`` and ``analysis`` hold options of ``qalys_by_arm``: those that every analysis shares
    and that name no column, and those that choose the main analysis.
    """

    choices: Choices
    utility: Sequence[str]
    compare: Sequence[Any]
    coding: Coding
    levels: Mapping[Any, Any] | None  # as given, like ``missing``, for the methods
    missing: Sequence[Any]
    shape: Shape
    reading: Mapping[str, Any]
    id: str | None
    visit: str | None
    group: str | None
    visits: Sequence[Any]
    years: Any
    death: str | None
    covariates: Sequence[str]
    cluster: str | None
    vas: str | None
    vas_missing: Sequence[Any]
    confidence: float
    curve: Mapping[str, Any]
    analysis: Mapping[str, Any]
    imputations: int
    seed: int
    shift: Any

    @property
    def interval(self) -> str:
        """Such as "95% CI"."""
        return f"{100 * self.confidence:g}% CI"

    @property
    def asks_for_qalys(self) -> bool:
        """Whether any option was given that only the QALYs use."""
        given: tuple[Any, ...] = (self.years, self.death, self.cluster, self.shift)
        given += (self.curve["horizon"], self.curve["reference"], self.curve["against"])
        chosen = self.analysis["impute"] == "multiple" or self.analysis["model"] != "linear"
        return any(each is not None for each in given) or bool(
            self.covariates or self.curve["discount"] or chosen
        )
