"""Deal a design's tasks into blocks that resemble each other."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qolfast.valuation._planning.space import Floats, affordable


def deal(
    random: np.random.Generator, features: Floats, copies: NDArray[np.intp], blocks: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The task and the block of each place, with task i in `copies[i]` different blocks.

    Tasks are swapped while that lowers the sum of squares of the blocks' summed centred features.
    """
    order = random.permutation(len(features))
    task = order.repeat(copies[order])
    block = np.arange(len(task)) % blocks
    rows = features[task] - features[task].mean(axis=0)
    squares = (rows * rows).sum(axis=1)
    sums = np.zeros((blocks, rows.shape[1]))
    np.add.at(sums, block, rows)
    holds = np.zeros((len(features), blocks), dtype=bool)
    holds[task, block] = True
    improved, effort = blocks > 1, affordable(40 * rows.size)
    while improved:
        improved = False
        for i in range(min(len(task), effort)):
            effort -= 1
            moved = rows - rows[i]
            change = (moved * (sums[block[i]] - sums[block])).sum(axis=1)
            change += squares + squares[i] - 2 * rows @ rows[i]
            change[holds[task[i], block] | holds[task, block[i]]] = np.inf
            j = int(change.argmin())
            if change[j] < -1e-9:
                sums[block[i]] += moved[j]
                sums[block[j]] -= moved[j]
                holds[task[[i, j]], block[[i, j]]] = False
                block[[i, j]] = block[[j, i]]
                holds[task[[i, j]], block[[i, j]]] = True
                improved = True
    listed = np.lexsort((task, block))
    return task[listed], block[listed]


def standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1.0))
