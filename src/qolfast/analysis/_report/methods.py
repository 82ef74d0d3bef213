"""The report's last section: a paragraph to paste, which names every choice that was made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qolfast._input.instruments import Instrument
from qolfast._input.times import in_a_year
from qolfast._input.wording import counted
from qolfast._system.version import __version__
from qolfast.analysis._report.blocks import Block, Paragraph, text
from qolfast.analysis._report.estimates import (
    COMPLETE,
    FILLED,
    IMPUTED,
    MIXED,
    SHIFTED,
    Estimates,
)
from qolfast.analysis._report.trial import Trial

_TITLES = {
    "eq5d5l": "EQ-5D-5L",
    "eq5d3l": "EQ-5D-3L",
    "eq5dy3l": "EQ-5D-Y-3L",
    "sf6d": "SF-6D",
    "sf6d12": "SF-6D (SF-12)",
    "hui2": "HUI2",
    "hui3": "HUI3",
    "15d": "15D",
    "chu9d": "CHU9D",
    "icecapo": "ICECAP-O",
    "mhqol": "MHQoL",
    "aqol4d": "AQoL-4D",
    "aqol6d": "AQoL-6D",
}
_GOOD_BIT = {
    "most": "with the second",
    "some": "with the fourth",
    "random": "at random with the second or the fourth",
}


def instrument_title(instrument: Instrument) -> str:
    return _TITLES.get(instrument.name, instrument.name)


def _series(items: Iterable[Any]) -> str:
    """Such as "a, b and c"."""
    *first, last = map(text, items)
    return f"{', '.join(first)} and {last}" if first else last


def _pairs(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{text(key)} = {_pairs(item)}" for key, item in value.items())
    return ", ".join(map(_pairs, value)) if isinstance(value, list | tuple | set) else text(value)


def adjusted_for(trial: Trial) -> str:
    return _series(["baseline utility", *trial.options.covariates])


def duration(estimates: Estimates) -> str:
    """The span of the QALYs, such as "12 months"."""
    details = estimates.details
    years = details.arms["years"].dropna()
    if not len(years):
        return "the follow-up"
    unit = details.options["unit"] or "years"
    ends = np.array([years.min(), years.max()]) * in_a_year(unit)
    low, high = (f"{end:.3g}" if end < 100 else f"{end:.0f}" for end in ends)
    name = unit.lower().removesuffix("s")
    return f"{low} {name}{'s' * (low != '1')}" if low == high else f"{low} to {high} {name}s"


def _scoring(trial: Trial) -> Iterator[str]:
    origin, options, choices = trial.origin, trial.options, trial.options.choices
    used = origin.value_set
    cited = "" if used is None else f"the value set {used.id}{' [1]' if used.citation else ''}"
    if origin.instrument is None:
        column = "columns" if len(options.utility) > 1 else "column"
        made = f", having been calculated with {cited}" if cited else "; no value set was stated"
        yield f"Utilities were taken as recorded in {column} {_series(options.utility)}{made}."
    elif origin.mapped:
        yield (
            f"{instrument_title(origin.instrument)} responses were mapped to "
            f"{cited or origin.mapped[1]} by age and sex, with the NICE Decision Support Unit's "
            f"table from {origin.mapped[0]} (Hernández Alava, Pudney and Wailoo 2023, "
            "doi:10.1007/s40273-022-01218-7)."
        )
        if choices.sex_codes:
            yield f"Sex was coded {_pairs(choices.sex_codes)}."
    elif choices.form:
        form = f"SF-{choices.form[2:4]} version {choices.form[-1]}"
        stored = ", stored as 0 to 100," if choices.scaled else ""
        yield (
            f"{form} responses{stored} were classified into SF-6D states and converted to "
            f"utilities with {cited}."
        )
        if choices.form.endswith("1"):
            rule = choices.good_bit or "most"
            seed = f" (seed {options.seed})" if rule == "random" else ""
            yield f"The third of six answers on how often was grouped {_GOOD_BIT[rule]}{seed}."
    else:
        title = instrument_title(origin.instrument)
        yield f"{title} responses were converted to utilities with {cited}."
    if origin.others:
        others = [f"{each.id} [{i}]" for i, each in enumerate(origin.others, 2)]
        yield f"They were compared with those from {_series(others)}."


def _coding(trial: Trial) -> Iterator[str]:
    options = trial.options
    if options.levels:
        yield f"Answers were given levels as follows: {_pairs(options.levels)}."
    if options.coding.first_level == 0:
        yield "Levels were coded from 0."
    if options.missing:
        yield f"These codes were taken as missing: {_pairs(options.missing)}."
    if options.vas_missing:
        yield f"For the VAS, these codes were taken as missing: {_pairs(options.vas_missing)}."
    if invalid := int(trial.frame["invalid"].sum()):
        yield f"Invalid responses ({counted(invalid, 'row')}) were treated as missing."
    if options.visits:
        yield f"Only these visits were used: {_series(trial.frame['visit'].cat.categories)}."


def _curve(trial: Trial, estimates: Estimates) -> Iterator[str]:
    details, used = estimates.details, estimates.details.options
    unit = used["unit"] or "years"
    joined = "held until the next visit" if used["method"] == "step" else "joined by straight lines"
    less = f", less the QALYs of staying at {used['against']}" if used["against"] else ""
    yield (
        f"QALYs over {duration(estimates)} were the area under each patient's utilities, "
        f"{joined}{less}."
    )
    if details.visits is not None:
        due = details.visits.drop_duplicates("visit")
        times = [f"{t * in_a_year(unit):.4g}" for t in due["years"]]
        own = "had median times of" if estimates.own_times else "were at"
        yield f"Visits {own} {_series(times)} {unit}{estimates.times_from}."
    if not np.isnan(horizon := used["horizon_years"]):
        yield (
            f"Each curve was cut at a horizon of {horizon * in_a_year(unit):.4g} {unit}, or "
            "carried there from a final visit that came early."
        )
    if trial.options.death is not None:
        deaths = counted(int(details.arms["deaths"].sum()), "death")
        yield f"Utility was 0 from the time of death ({deaths} within follow-up)."
    else:
        yield "No times of death were given."
    if not used["discount"]:
        yield "QALYs were not discounted."
        return
    how = [f"at {100 * used['discount']:g}% a year"]
    if used["discount_from"] is not None:
        how.append(f"from {used['discount_from']:g} {unit}")
    if used["spare_first_year"]:
        how.append("by whole years, sparing the first")
    if used["exact"]:
        how.append("integrated exactly within each interval")
    elif not used["spare_first_year"]:
        how.append("applied at the visits")
    yield f"QALYs were discounted {', '.join(how)}."


def _analyses(trial: Trial, estimates: Estimates) -> Iterator[str]:
    options, found, details = trial.options, estimates.found, estimates.details
    if len(details.arms) > 1:
        base = trial.named("group", details.options["reference"])
        if details.arms["adjusted"].notna().any():
            yield (
                f"Differences from the reference ({base}) were adjusted for {adjusted_for(trial)} "
                "by linear regression."
            )
        else:
            yield f"Differences from the reference ({base}) could not be adjusted."
    robust = "" if options.cluster is None else f", robust to clustering by {options.cluster}"
    yield f"Confidence intervals are {100 * options.confidence:g}%{robust}."
    ways = {
        FILLED["locf"]: "carried the last known utility forward",
        FILLED["interpolate"]: "interpolated a missing utility between two known ones",
        MIXED: "used a mixed model for repeated measures, with a common mean at baseline, an "
        "effect of arm at each visit and an unstructured covariance, fitted by REML",
    }
    if COMPLETE in found:
        n = int(found[COMPLETE].arms["n"].sum())
        ways[COMPLETE] = (
            f"used complete cases ({n:,} of {counted(len(details.patients), 'patient')})"
        )
    if imputed := found.get(IMPUTED) or found.get(SHIFTED):
        used = imputed.options
        ways[IMPUTED] = (
            "used multiple imputation by chained equations with predictive mean matching"
            + (", within each arm" if trial.arms else "")
            + (", with the covariates" if options.covariates else "")
            + (", with a random intercept for each cluster" if options.cluster else "")
            + (", never after death" if options.death else "")
            + f" ({used['imputations']} imputations, {used['donors']} donors, "
            f"{used['iterations']} iterations, seed {used['seed']}), pooled by Rubin's rules"
        )
    if SHIFTED in found:
        shifts = options.shift if isinstance(options.shift, Mapping) else {None: options.shift}
        added = [
            f"{value:+g}" + ("" if arm is None else f" in arm {text(arm)}")
            for arm, value in shifts.items()
        ]
        ways[SHIFTED] = f"shifted each imputed utility after baseline by {_series(added)}"
    yield f"The main analysis {ways[estimates.main]}."
    for i, name in enumerate(name for name in found if name != estimates.main):
        yield f"{'Another' if i else 'A sensitivity analysis'} {ways[name]}."
    if modelled := [name.lower() for name in (IMPUTED, MIXED) if name in found]:
        filled = "; a missing covariate took the mean of all patients" if options.covariates else ""
        names = _series(modelled).replace("mixed", "the mixed")
        yield f"For {names}, utilities were assumed to be missing at random{filled}."


def paragraph(trial: Trial, estimates: Estimates | None) -> str:
    """What was done, in the past tense."""
    sentences = [*_scoring(trial), *_coding(trial)]
    if estimates is not None:
        sentences += [*_curve(trial, estimates), *_analyses(trial, estimates)]
    return " ".join([*sentences, f"Calculations used qolfast {__version__}."])


def references(trial: Trial) -> list[str]:
    """The citation of each value set."""
    found = []
    for i, value_set in enumerate(trial.origin.value_sets, 1):
        source = value_set.citation or f"The value set {value_set.id} gives no citation."
        doi = value_set.doi or ""
        found.append(f"[{i}] {source}" + (f" https://doi.org/{doi}" if doi not in source else ""))
    return found


def pasted(trial: Trial, estimates: Estimates | None) -> str:
    """The paragraph, and below it its references."""
    return "\n\n".join([paragraph(trial, estimates), *references(trial)])


def section(trial: Trial, estimates: Estimates | None) -> Iterator[Block]:
    yield Paragraph(pasted(trial, estimates), "quote")
