"""All 5^15 states of the 15D: visiting each, against NumPy, and not visiting them."""

from functools import partial

import numpy as np

import qolfast as qf
from benchmarks.harness import best_times, duration, ratio
from qolfast._core.distribution import _first_float


def blocked_numpy(vs, utility):
    """Computes each state's sum or product in blocks that stay in cache, and counts."""
    tables = vs._tables
    combine = np.multiply if tables.product else np.add
    left, right = (combine.outer(*tables.arrays[k : k + 2]).ravel() for k in (0, 2))
    limit = _first_float(lambda raw: tables.finish(raw) >= utility)
    count = 0
    for block in np.array_split(left, 16):
        raw, below = np.empty(len(block)), np.empty(len(block), bool)
        for entry in right.tolist():
            count += np.count_nonzero(np.less(combine(block, entry, out=raw), limit, out=below))
    return count


def run(report):
    report.table(
        "Counting the states below the median",
        [
            "Value set",
            "Streaming, two threads",
            "Faster than blocked NumPy",
            "Than one thread",
            "Exact count",
            "Exact median",
        ],
    )
    for id in ("15d-dk", "15d-dk-m3"):
        vs, counts = qf.value_set(id), set()
        median = vs.distribution().quantile(0.5)

        def count(vs=vs, median=median, counts=counts, **options):
            counts.add(vs.distribution().count_below(median, **options))

        one, two, exact, quantile = best_times(
            partial(count, method="stream", threads=1),
            partial(count, method="stream", threads=2),
            count,
            lambda vs=vs: vs.distribution().quantile(0.5),
        )
        (numpy,) = best_times(
            lambda vs=vs, median=median, counts=counts: counts.add(blocked_numpy(vs, median)),
            rounds=1,
        )
        assert len(counts) == 1, "the counts disagree"
        report.row(
            f"`{id}`",
            f"{duration(two)} ({5**15 / two / 1e9:.0f} billion a second)",
            ratio(numpy / two),
            ratio(one / two),
            f"{duration(exact)}, {ratio(two / exact)}",
            f"{duration(quantile)}, {ratio(two / quantile)}",
        )
