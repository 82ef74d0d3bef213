"""What the report says, section by section. The figures all come from ``qolfast.analysis``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

import qolfast.analysis as analysis
from qolfast._input.numbering import direction
from qolfast._input.wording import counted, name_columns
from qolfast.analysis._report.blocks import (
    Block,
    Cell,
    Paragraph,
    Picture,
    Table,
    number,
    share,
    span,
)
from qolfast.analysis._report.trial import Trial
from qolfast.analysis._responses import WHOLE_STATE

if TYPE_CHECKING:
    from qolfast._core.value_set import ValueSet

_TOP_STATES = 10
# More points would hide each other, and each rank among the 15D's states takes a millisecond.
_GRID_PATIENTS = 5000
_NESTED_GRID_PATIENTS = 50  # a rank among the AQoL-6D's states takes a tenth of a second


def _profile(trial: Trial, function: Callable[..., pd.DataFrame], **options: Any) -> pd.DataFrame:
    """An analysis of the levels, by group and visit unless told, with dimensions spelt out."""
    system = trial.origin.instrument
    assert system is not None
    valued = function in (analysis.severity_summary, analysis.health_profile_grid)
    table = function(
        trial.frame,
        trial.origin.value_set if valued else system,
        **{"columns": trial.dimensions, "by": list(trial.by), **options},
    )
    if "dimension" in table:
        names = dict(zip(system.dimensions, system.labels, strict=True))
        table["dimension"] = table["dimension"].map({WHOLE_STATE: "Whole state", **names})
    return table


def _pairing(trial: Trial) -> dict[str, Any]:
    return {"id": "patient", "time": "visit", "by": list(trial.arms)}


def _estimate(trial: Trial, places: int) -> dict[str, Cell]:
    return {
        "n": number("n"),
        "Missing": number("missing"),
        "Mean": number("mean", places),
        trial.options.interval: span("ci_low", "ci_high", places),
        "SD": number("sd", places),
    }


def _measure(trial: Trial, column: str, name: str, places: int) -> Iterator[Block]:
    """The summary, change and distribution of utility or of the VAS."""
    by, confidence = list(trial.by), trial.options.confidence
    summary = analysis.summarize(trial.frame, column, by=by, confidence=confidence)
    if by:
        yield Picture.of(
            f"{name}: mean and {trial.options.interval}",
            analysis.plot_means(trial.for_plot(summary), ylabel=name),
        )
    if trial.paired:
        change = analysis.mean_change(trial.frame, column, **_pairing(trial), confidence=confidence)
        title = f"{name}: change from {trial.named('visit', change['before'].iloc[0])}"
        yield Picture.of(title, analysis.plot_means(trial.for_plot(change), ylabel="Mean change"))
    spread = {
        "Median": number("median", places),
        "Quartiles": span("q1", "q3", places),
        "Range": span("min", "max", places),
    }
    yield Table.of(name, summary, trial.by, _estimate(trial, places) | spread)
    if trial.paired:
        labels = trial.arms | {"after": trial.by["visit"]}
        yield Table.of(f"{title}, within patients", change, labels, _estimate(trial, places))
    yield Picture.of(
        f"{name}: distribution", analysis.plot_histogram(trial.for_plot(trial.frame), column, by=by)
    )


def utility(trial: Trial) -> Iterator[Block]:
    if trial.options.death is not None:
        yield Paragraph("From here on, a blank after a death counts as missing, and not as 0.")
    yield from _measure(trial, "utility", "Utility", 3)


def vas(trial: Trial) -> Iterator[Block]:
    if "vas" in trial.frame:
        yield from _measure(trial, "vas", "VAS", 1)
        yield Picture.of("Utility against VAS", analysis.plot_scatter(trial.frame))


def completeness(trial: Trial) -> Iterator[Block]:
    frame, by = trial.frame, list(trial.by)
    scored, has_levels = frame["utility"].notna(), bool(trial.dimensions)
    flags = {
        "Rows": True,
        "Complete": scored,
        "Missing a level" if has_levels else "Missing": ~scored & ~frame["invalid"],
        "Invalid": frame["invalid"],
    }
    if "vas" in frame:
        flags["VAS missing"] = frame["vas"].isna() & ~frame["vas_invalid"]
        flags["VAS invalid"] = frame["vas_invalid"]
    keys = [frame[role] for role in by] or [pd.Series(0, frame.index)]
    counts = pd.DataFrame(flags).groupby(keys, observed=not trial.paired).sum().reset_index()
    names = list(flags)
    if trial.paired:
        enrolled = frame.groupby(keys[:-1] or pd.Series(0, frame.index), observed=False)["patient"]
        patients = enrolled.nunique().repeat(len(frame["visit"].cat.categories))
        names.append("Patients with no row")
        counts[names[-1]] = patients.to_numpy() - counts["Rows"]
    yield Table.of("Missing and invalid rows", counts, trial.by, {n: number(n) for n in names})
    read = trial.responses.visits or {"": trial.responses.columns}
    notes = [f"{at and f'{at}: '}Read {name_columns(columns)}." for at, columns in read.items()]
    if passed := int(trial.other_forms.sum()):
        notes.append(f"Passed over: {counted(passed, 'row')} of other forms.")
    if left_out := len(trial.rows) - len(frame) - passed:
        notes.append(f"These tables leave out {counted(left_out, 'row')} at other visits.")
    yield from map(Paragraph, notes)
    if not has_levels:
        return
    yield Paragraph(
        "A row that misses a level has no utility, but its other levels count in the tables by "
        "dimension. An invalid row has a cell that is neither a level nor a missing code; none of "
        "its levels is used, and elsewhere on this page it counts as missing."
    )
    yield Table.wide(
        "Missing or invalid, by dimension",
        _profile(trial, analysis.ceiling_floor),
        {"dimension": "Dimension"},
        by,
        number("missing"),
        folded=True,
    )


def levels(trial: Trial) -> Iterator[Block]:
    if trial.origin.instrument is None:
        return
    by, dimension = list(trial.by), {"dimension": "Dimension"}
    frequencies = _profile(trial, analysis.level_frequencies)
    caption = f"Levels by dimension ({direction(trial.origin.instrument)})"
    yield Picture.of(caption, analysis.plot_levels(trial.for_plot(frequencies)))
    yield Table.wide("Level frequencies", frequencies, dimension | {"level": "Level"}, by, share())
    ends = _profile(trial, analysis.ceiling_floor)
    captions = {
        "ceiling": "Ceiling: at the best level",
        "floor": "Floor: at the worst level",
        "problems": "Reporting any problem",
    }
    for name, caption in captions.items():
        yield Table.wide(caption, ends, dimension, by, share(name, f"{name}_percent"))


def states(trial: Trial) -> Iterator[Block]:
    if not trial.dimensions:
        return
    by = list(trial.by)
    top = _profile(trial, analysis.state_frequencies, top=_TOP_STATES)
    top["place"] = 1 + (top.groupby(by, observed=True).cumcount() if by else top.index)
    yield Table.wide(
        "Most frequent states",
        top,
        {"place": "Rank"},
        by,
        lambda row: f"{row['state']}: {share()(row)}",
    )
    curve = _profile(trial, analysis.density_curve)
    yield Picture.of(
        "Health state density curve", analysis.plot_density_curve(trial.for_plot(curve))
    )
    if trial.origin.scores_levels:
        severity = _profile(trial, analysis.severity_summary, by=None)
        title = "Median and range of utility, by level sum"
        yield Picture.of(title, analysis.plot_severity(severity))
    index = {"n": number("n"), "States seen": number("states"), "Index": number("hsdi", 3)}
    yield Table.of(
        "Health state density index", _profile(trial, analysis.density_index), trial.by, index
    )
    yield Table.wide(
        "Shannon indices: H\N{PRIME} in bits (evenness J\N{PRIME})",
        _profile(trial, analysis.shannon),
        {"dimension": "Dimension"},
        by,
        lambda row: f"{number('h', 2)(row)} ({number('evenness', 2)(row)})",
    )
    if not trial.origin.scores_levels:
        return
    cells = {
        "n": share(),
        "Mean utility": number("mean", 3),
        "SD": number("sd", 3),
        "Median": number("median", 3),
        "Range": span("min", "max", 3),
    }
    yield Table.of("Level sum scores", severity, {"level_sum": "Score"}, cells, folded=True)
    severity = _profile(trial, analysis.severity_summary, by=None, score="level_frequency")
    yield Table.of("Level frequency scores", severity, {"level_frequency": "Score"}, cells, True)


def change(trial: Trial) -> Iterator[Block]:
    if not trial.paired or not trial.dimensions:
        return
    pairing, dimension = _pairing(trial), {"dimension": "Dimension"}
    across = [*pairing["by"], "after"]
    pareto = _profile(trial, analysis.pareto_change, **pairing)
    first = trial.named("visit", pareto["before"].iloc[0])
    title = f"Paretian classification of change from {first}"
    yield Picture.of(title, analysis.plot_pareto(trial.for_plot(pareto)))
    yield Table.wide(title, pareto, {"change": "Change"}, across, share())
    yield Paragraph(
        "Improved is better on at least one dimension and worse on none, and worsened the reverse. "
        "No problems is full health at both visits. Incomplete pairs are outside the percentages."
    )
    moves = _profile(trial, analysis.probability_of_superiority, **pairing)
    yield Table.wide(
        "Probability of superiority (above 0.5, more improved than worsened)",
        moves,
        dimension,
        across,
        number("superiority", 2),
    )
    yield Picture.of("Change by dimension", analysis.plot_superiority(trial.for_plot(moves)))
    transitions = _profile(trial, analysis.level_transitions, **pairing)
    labels = dimension | {"level_before": "From", "level_after": "To"}
    yield Table.wide("Changes of level", transitions, labels, across, share(), folded=True)
    if (used := trial.origin.value_set) is None or not trial.origin.scores_levels:
        return
    title = "Health profile grid (above the diagonal, the later state ranks better)"
    patients = trial.frame["patient"].drop_duplicates()
    most = _NESTED_GRID_PATIENTS if used._tables is None else _GRID_PATIENTS
    if len(patients) > most:
        shown = trial.frame["patient"].isin(patients.sample(most, random_state=0))
        trial = replace(trial, frame=trial.frame[shown])
        title += f", for {most:,} patients drawn at random"
    grid = _profile(trial, analysis.health_profile_grid, **pairing)
    yield Picture.of(title, analysis.plot_profile_grid(trial.for_plot(grid)))


def _agreement(trial: Trial, used: ValueSet, others: Sequence[ValueSet]) -> Iterator[Block]:
    label = {"value_set": "Value set"}
    answers = trial.frame[trial.dimensions].set_axis(used.instrument.dimensions, axis=1)
    cells = {
        "Pearson": number("pearson", 3),
        "Spearman": number("spearman", 3),
        "Mean difference": number("mean_difference", 3),
        "Limits of agreement": span("lower_limit", "upper_limit", 3),
    }
    table = analysis.compare_value_sets(others, reference=used, states=answers)
    yield Table.of(f"These responses, against {used.id}", table, label, cells)
    for other in others:
        figure = analysis.plot_bland_altman(other, used, states=answers)
        yield Picture.of(f"Bland-Altman plot: {other.id} against {used.id}", figure)


def value_sets(trial: Trial) -> Iterator[Block]:
    origin, label = trial.origin, {"value_set": "Value set"}
    sets = origin.value_sets
    if origin.scores_levels:
        facts = {
            "States": number("states"),
            "Range": span("min", "max", 3),
            "Mean": number("mean", 3),
            "Worse than dead": share("below_dead", "below_dead_percent"),
        }
        labels = label | {"ranking": "Dimensions by largest decrement"}
        yield Table.of("Over all states", analysis.describe_value_sets(sets), labels, facts)
        yield Picture.of("Utilities of all states", analysis.plot_value_densities(sets))
    if origin.others:
        yield from _agreement(trial, sets[0], origin.others)
    for each in sets:
        if each.notes:
            yield Paragraph(f"Notes on {each.id}: {' '.join(each.notes)}")
