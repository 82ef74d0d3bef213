"""Find the direction in which answers let coefficients grow for ever."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qolfast.exceptions import SeparationError

CENSORED = "every cTTO answer that bears on them is censored"
UNANIMOUS = "they predict the choices that bear on them perfectly"


def check_separation(pulls: NDArray[np.float64], names: Sequence[str], cause: str) -> None:
    """Refuse if some change d of the coefficients has `pulls @ d` >= 0, and > 0 somewhere.

    Each row of `pulls` is a direction that makes an answer more likely, so such a d never lowers
    the likelihood. Of all such d the linear program takes the least in sum |d|, to name few.
    """
    from scipy.optimize import linprog

    both = np.hstack([pulls, -pulls])
    found = linprog(
        np.ones(both.shape[1]),
        A_ub=-np.vstack([both, both.sum(axis=0)]),
        b_ub=np.append(np.zeros(len(both)), -1.0),
    )
    if found.status == 0:
        change = np.abs(np.subtract(*np.split(found.x, 2)))
        loose = [name for name, d in zip(names, change, strict=True) if d > 1e-6 * change.max()]
        raise SeparationError(
            f"separation: the estimates of {', '.join(loose)} would be infinite, because {cause}"
        )
