"""The report's first section: QALYs by arm, and the difference by each analysis."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from qolfast._input.wording import counted, option
from qolfast.analysis._plots.differences import plot_differences
from qolfast.analysis._qalys import QalyDetails
from qolfast.analysis._report.blocks import Block, Paragraph, Picture, Table, decimal, number, span
from qolfast.analysis._report.estimates import Estimates
from qolfast.analysis._report.methods import adjusted_for, duration
from qolfast.analysis._report.trial import Trial


def _analysed(details: QalyDetails, contrast: str) -> int:
    """How many patients the contrast rests on."""
    patients = details.patients
    return int(
        patients["left_out"].isna().sum() if contrast == "adjusted" else patients["qaly"].count()
    )


def _differences(estimates: Estimates, contrast: str) -> pd.DataFrame:
    """A row for each analysis and each arm but the reference."""
    parts = []
    for name, details in estimates.found.items():
        rows = details.contrasts[details.contrasts["contrast"] == contrast]
        n = _analysed(details, contrast)
        parts.append(rows.drop(columns="contrast").assign(analysis=name, n=n))
    table = pd.concat(parts, ignore_index=True).sort_values("group", kind="stable")
    return table[["group", "analysis", "n", "estimate", "se", "df", "ci_low", "ci_high"]]


def _reference(trial: Trial, estimates: Estimates) -> str:
    return trial.named("group", estimates.details.options["reference"])


def _headline(trial: Trial, estimates: Estimates, contrast: str) -> Iterator[Block]:
    details, interval = estimates.details, trial.options.interval
    against = trial.options.curve["against"]
    what = "QALYs per patient" + (f", against {against}," if against else "")
    over = f"over {duration(estimates)}"
    how = f"{estimates.main}, with {_analysed(details, contrast):,} of "
    how += counted(len(details.patients), "patient")
    if len(details.arms) == 1:
        rows = details.arms.assign(estimate=details.arms["mean"], lead=f"Mean {what} {over}")
    else:
        rows = details.contrasts[details.contrasts["contrast"] == contrast]
        base = _reference(trial, estimates)
        leads = [
            f"{what} {over}: {trial.named('group', arm)} minus {base}" for arm in rows["group"]
        ]
        rows = rows.assign(lead=leads)
        how += f"; adjusted for {adjusted_for(trial)}" if contrast == "adjusted" else "; unadjusted"
    if trial.options.cluster is not None:
        how += f"; clustered by {trial.options.cluster}"
    for row in rows.dropna(subset="estimate").to_dict("records"):
        figure = decimal(row["estimate"], 3)
        figure = f"+{figure}" if "contrast" in row and row["estimate"] >= 0.0005 else figure
        limits = span("ci_low", "ci_high", 3)(row)
        beside = "no interval" if pd.isna(row["ci_low"]) else f"{interval} {limits}"
        yield Paragraph(f"{how}.", "answer", (row["lead"], figure, beside))


def _comparison(trial: Trial, estimates: Estimates, contrast: str) -> Iterator[Block]:
    details, interval = estimates.details, trial.options.interval
    base, table = _reference(trial, estimates), _differences(estimates, contrast)
    title = f"{'Adjusted difference' if contrast == 'adjusted' else 'Difference'} from {base}"
    labels = (trial.arms if len(details.arms) > 2 else {}) | {"analysis": "Analysis"}
    cells = {"n": number("n"), "QALYs": number("estimate", 3)}
    cells[interval] = span("ci_low", "ci_high", 3)
    if table["estimate"].notna().any():
        figure = plot_differences(
            trial.for_plot(table), estimates.main, f"Difference in QALYs, with {interval}"
        )
        yield Picture.of(title, figure)
    yield Table.of(f"{title}, by analysis", table, labels, cells, narrow=True)


def _accounting(trial: Trial, estimates: Estimates) -> Iterator[Block]:
    details = estimates.details
    if details.visits is not None:
        cells = {"Years": number("years", 2), "Observed": number("observed")}
        cells["Missing"] = number("missing")
        if trial.options.death is not None:
            cells["Dead"] = number("dead")
        yield Table.of("Patients at each visit", details.visits, trial.by, cells, narrow=True)
    keys = [*trial.arms, "left_out"]
    reasons = details.patients.groupby(keys, observed=True).size().reset_index(name="patients")
    if len(reasons):
        labels, cells = trial.arms | {"left_out": "Reason"}, {"Patients": number("patients")}
        yield Table.of("Who was left out, and why", reasons, labels, cells, narrow=True)


def qalys(trial: Trial, estimates: Estimates | None) -> Iterator[Block]:
    if estimates is None:
        if trial.paired:
            yield Paragraph(f"QALYs need each visit's time. Give it with {option('years')}.")
        return
    details, interval, arms = estimates.details, trial.options.interval, trial.arms
    table, several = details.arms, len(details.arms) > 1
    contrast = "adjusted" if several and table["adjusted"].notna().any() else "difference"
    yield from _headline(trial, estimates, contrast)
    means = {"Mean": number("mean", 3), interval: span("ci_low", "ci_high", 3)}
    if trial.options.death is None:  # not known, which is other than none
        table = table.assign(deaths=float("nan"))
    cells = means | {"n": number("n"), "Missing": number("missing"), "Deaths": number("deaths")}
    cells |= {"SD": number("sd", 3), "Years": number("years", 2)}
    yield Table.of("QALYs per patient", table, arms, cells)
    if several:
        yield from _comparison(trial, estimates, contrast)
    for name, reason in estimates.failed.items():
        yield Paragraph(f"{name} gave no estimate: {reason}.")
    yield from _accounting(trial, estimates)
    if several:
        differences = {
            "Difference": number("difference", 3),
            interval: span("difference_low", "difference_high", 3),
            f"Adjusted for {adjusted_for(trial)}": number("adjusted", 3),
            f"Adjusted {interval}": span("adjusted_low", "adjusted_high", 3),
        }
        others = table[table["group"] != details.options["reference"]]
        title = f"QALYs: difference from {_reference(trial, estimates)}"
        yield Table.of(title, others, arms, differences)
    every = pd.concat(
        {name: each.arms for name, each in estimates.found.items()}, names=["analysis", None]
    ).reset_index(level=0)
    labels, cells = {"analysis": "Analysis"} | arms, {"n": number("n")} | means
    yield Table.of("QALYs per patient, by analysis", every, labels, cells, folded=several)
