"""Designs against random ones and against the Norwegian study's, and a refit of that study.

QOLFAST_NORWAY is the path of your own copy of Norway.csv.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import qolfast as qf
from benchmarks.harness import Report, duration, ratio
from qolfast import valuation

_MILD = ["21111", "12111", "11211", "11121", "11112"]
_PRIOR, _TRUTH = "eq5d5l-dk", "eq5d5l-no"
_RANDOM = 300
_STATES = np.array([1, 2, 3, 4, 5])[np.indices((5,) * 5).reshape(5, -1).T]
_CODES = (_STATES @ 10 ** np.arange(4, -1, -1)).astype(str)


def _timed(make: Callable[[], pd.DataFrame]) -> tuple[pd.DataFrame, str]:
    start = time.perf_counter()
    design = make()
    seconds = time.perf_counter() - start
    return design, duration(seconds) + " **miss**" * (seconds >= 60)


def _random_states(random: np.random.Generator) -> pd.DataFrame:
    """The usual blocks: the worst state, one mild state, and eight others."""
    others = random.choice(np.setdiff1d(_CODES, ["11111", "55555", *_MILD]), 80, replace=False)
    states = np.column_stack([["55555"] * 10, _MILD * 2, others.reshape(10, 8)])
    return pd.DataFrame({"block": np.arange(10).repeat(10), "state": states.ravel()})


def _random_pairs(random: np.random.Generator) -> pd.DataFrame:
    a, b = random.integers(len(_CODES), size=(2, 1000))
    fair = (_STATES[a] < _STATES[b]).any(axis=1) & (_STATES[a] > _STATES[b]).any(axis=1)
    columns = {"state_a": _CODES[a[fair][:196]], "state_b": _CODES[b[fair][:196]]}
    return pd.DataFrame({"block": np.arange(28).repeat(7), **columns})


def _rivals(
    draw: Callable[[np.random.Generator], pd.DataFrame], prior: str | None
) -> dict[str, tuple[pd.DataFrame, str]]:
    random = np.random.default_rng(1)
    designs = [draw(random) for _ in range(_RANDOM)]
    designs.sort(key=lambda design: valuation.design_efficiency(design, prior=prior).d_error)
    return {
        f"Random: the median of {_RANDOM}": (designs[_RANDOM // 2], ""),
        f"Random: the best of {_RANDOM}": (designs[0], ""),
    }


def _norway(path: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = pd.read_csv(path).rename(columns={"id": "respondent"})
    tto, dce = rows[rows.method == "TTO"], rows[rows.method == "DCE"]
    tto = tto.assign(state=tto.state_B, value=(1 - tto.value).round(6), block=tto.TTO_BLOCK)
    dce = dce.assign(choice=np.where(dce.value == 1, "A", "B"), block=dce.DCE_BLOCK)
    return tto.drop(columns=["state_A", "state_B"]), dce


def _norwegian_pairs(dce: pd.DataFrame) -> pd.DataFrame:
    sides = np.sort(dce[["state_A", "state_B"]].to_numpy(), axis=1)
    columns = {"block": dce.block.to_numpy(), "state_a": sides[:, 0], "state_b": sides[:, 1]}
    return pd.DataFrame(columns).drop_duplicates(["state_a", "state_b"])


def _table(report: Report, title: str, designs: dict[str, tuple[pd.DataFrame, str]]) -> None:
    """The first design is ours, and each other is set against it."""
    paired = "state_a" in next(iter(designs.values()))[0]
    columns = ["Design", "Time", "D-efficiency", "Ours over this", "Level gap", "Mean SE"]
    report.table(title, [*columns, "SE of 55555", *["Overlap", "Majority"] * paired])
    ours = None
    for name, (design, seconds) in designs.items():
        found = valuation.design_efficiency(design, prior=_TRUTH)
        given = {"pairs" if paired else "states": design}
        errors = valuation.design_precision(respondents=1000, prior=_TRUTH, **given)
        ours = ours or found.d_efficiency
        cells = [f"{found.d_efficiency:.3f}", ratio(ours / found.d_efficiency, at_least=1)]
        cells += [f"{found.level_gap:.0f}", f"{errors['all states']:.4f}"]
        cells.append(f"{errors['worst state']:.4f}")
        if paired:
            cells += [f"{found.overlap:.1f}", f"{found.majority:.0%}"]
        report.row(name, seconds, *cells)


def _refit(report: Report, tto: pd.DataFrame, dce: pd.DataFrame) -> None:
    columns = ["Censored, weighted hybrid", "55555", "Mean distance", "Largest distance"]
    report.table(f"Refits of the Norwegian study, against `{_TRUTH}` over all states", columns)
    published = qf.value_set(_TRUTH).score(_STATES)
    report.row("Published", f"{published[-1]:.3f}", "", "")
    for name, multiplicative, heteroscedastic in [
        ("8 parameters, heteroscedastic", True, True),
        ("8 parameters, one sigma", True, False),
        ("20 parameters, heteroscedastic", False, True),
    ]:
        options = {"multiplicative": multiplicative, "heteroscedastic": heteroscedastic}
        fit = valuation.fit_hybrid(tto, dce, censor=-1, weights="wt", **options)
        values = fit.value_set().score(_STATES)
        distance = np.abs(values - published)
        report.row(name, f"{values[-1]:.3f}", f"{distance.mean():.3f}", f"{distance.max():.3f}")


def run(report: Report) -> None:
    usual = {"states": 86, "blocks": 10, "per_block": 10, "required": _MILD, "common": ["55555"]}
    states = {"qolfast": _timed(partial(valuation.design_states, seed=1, **usual))}
    paired = partial(valuation.design_pairs, pairs=196, blocks=28, prior=_PRIOR, seed=1)
    pairs = {"qolfast": _timed(paired), "qolfast, overlap=1": _timed(partial(paired, overlap=1))}
    states |= _rivals(_random_states, None)
    pairs |= _rivals(_random_pairs, _PRIOR)
    if path := os.environ.get("QOLFAST_NORWAY"):
        tto, dce = _norway(path)
        states["Norway"] = tto[["block", "state"]].drop_duplicates(), ""
        pairs["Norway"] = _norwegian_pairs(dce), ""
    else:
        report.note("QOLFAST_NORWAY names no copy of Norway.csv, so that study is not compared.")
    _table(report, "86 states in 10 blocks of ten", states)
    _table(report, "196 pairs in 28 blocks", pairs)
    if path:
        _refit(report, tto, dce)
