"""From steps to a weight for every level, and from weights and dead to a value set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.value_set import ValueSet
from qolfast._input.instruments import Instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.paprika._design import Design
from qolfast.paprika._programs import Floats
from qolfast.paprika._questions import in_range

if TYPE_CHECKING:
    import pandas as pd

# For each dimension, the weights of its levels from best to worst.
Weights = Mapping[str, Sequence[float]]

DECIMALS = 12


def level_weights(design: Design, steps: Floats) -> dict[str, tuple[float, ...]]:
    """Weights from each dimension's best asked level to its worst, which has weight 0."""
    weights = {}
    start = 0
    for name, asked in zip(design.instrument.dimensions, design.levels, strict=True):
        own = steps[start : start + len(asked) - 1].tolist()
        start += len(own)
        weights[name] = interpolate(asked, [*accumulate(reversed(own), initial=0.0)][::-1])
    return weights


def interpolate(levels: Sequence[int], weights: Sequence[float]) -> tuple[float, ...]:
    """Falling ``weights`` at ``levels``, with the levels between them filled in.

    Each gap is a cubic Bezier curve. Its slopes are those of the parabola through the
    nearest three weights, so three weights give that parabola; they are cut to at most three
    times the chord's slope and never rise, which keeps the curve monotone.
    """
    widths = [b - a for a, b in pairwise(levels)]
    falls = [(a - b) / width for (a, b), width in zip(pairwise(weights), widths, strict=True)]
    result = [weights[0]]
    for i, width in enumerate(widths):
        if width > 1:
            before, after = (_slope(widths, falls, knot) for knot in (i, i + 1))
            start, end = weights[i], weights[i + 1]
            near, far = start - before * width / 3, end + after * width / 3
            for t in (k / width for k in range(1, width)):
                s = 1 - t
                result.append(s**3 * start + 3 * s * t * (s * near + t * far) + t**3 * end)
        result.append(weights[i + 1])
    return tuple(result)


def _slope(widths: list[int], falls: list[float], knot: int) -> float:
    if len(falls) == 1:
        return falls[0]
    i = min(max(knot, 1), len(falls) - 1)
    # A parabola's slope is linear, and equals each chord's at the middle of that chord.
    bend = (falls[i] - falls[i - 1]) / (widths[i - 1] + widths[i])
    offset = 2 * sum(widths[:knot]) - 2 * sum(widths[: i - 1]) - widths[i - 1]
    return min(max(falls[i - 1] + bend * offset, 0.0), 3 * min(falls[max(knot - 1, 0) : knot + 1]))


def weight_table(design: Design, weights: Weights) -> pd.DataFrame:
    """Columns dimension, level and weight."""
    import pandas as pd

    return pd.DataFrame(
        {
            "dimension": [name for name, own in weights.items() for _ in own],
            "level": np.concatenate([np.arange(x[0], x[-1] + 1) for x in design.levels]),
            "weight": np.concatenate(list(weights.values())),
        }
    )


def rescale(weights: Weights, dead: float) -> dict[str, list[float]]:
    """Decrements on the scale where dead is 0: (w1 - w) / (1 - z), the paper's section 2.6."""
    if not in_range(dead, 0, 1):
        raise UsageError(f"dead lies from 0 (the worst state) to 1 (the best), not at {dead!r}")
    if dead == 1:
        raise DataError("full health was judged worse than dead, so there is no scale to value on")
    return {name: [(own[0] - w) / (1 - dead) for w in own] for name, own in weights.items()}


def value_set(id: str, system: Instrument, decrements: Weights, note: str, **more: Any) -> ValueSet:
    """An ordinary additive value set. ``more`` goes into its document as it is."""
    rounded = {name: [round(float(x), DECIMALS) for x in own] for name, own in decrements.items()}
    # Rounding errors must not add up in the worst state: when dead is there, it is exactly 0.
    excess = sum(rounded[name][-1] - own[-1] for name, own in decrements.items())
    largest = max(rounded.values(), key=lambda own: own[-1] - own[-2])
    largest[-1] = round(float(largest[-1] - excess), DECIMALS)
    return ValueSet.from_dict(
        {
            "format": 1,
            "id": id,
            "instrument": system,
            "method": "PAPRIKA",
            "notes": [note],
            "model": {"type": "additive", "top": 1.0, "decrements": rounded},
            **more,
        }
    )


def personal_value_set(id: str, system: Instrument, weights: Weights, dead: float) -> ValueSet:
    """One respondent's value set."""
    decrements = rescale(weights, dead)
    note = f"A personal value set. Before rescaling, dead lay at {dead:.4f}."
    return value_set(id, system, decrements, note)
