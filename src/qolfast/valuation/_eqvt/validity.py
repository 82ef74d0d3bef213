"""Whether cTTO answers look considered, and whether they depend on who asked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr

from qolfast._core.scrutiny import announce
from qolfast._input.instruments import Instrument
from qolfast._input.instruments import instrument as find_instrument
from qolfast._system.extras import require
from qolfast.exceptions import DataError, IdentificationError
from qolfast.valuation._eqvt.answers import Indices, Valuations, read_sample, tto_table
from qolfast.valuation._sample import Sample
from qolfast.valuation._table import Table

_SPIKES = (1.0, 0.5, 0.0, -0.5, -1.0)


def _read(tto: Any, instrument: str | Instrument) -> tuple[Sample, Valuations]:
    sample = read_sample(tto_table(tto))
    announce(sample.findings)
    return sample, Valuations(sample.tables[0], find_instrument(instrument))


def _groups(sample: Sample, interviews: Any, column: str) -> tuple[Indices, pd.Index[Any]]:
    """Each respondent's entry in `column`, of the interview table or else of the cTTO table."""
    answers = sample.tables[0]
    table = answers if interviews is None else Table(interviews, "interview table", ["respondent"])
    # The cTTO table comes first, so its respondents keep their numbers.
    both = Sample(answers, table)
    respondent, (codes, labels) = both.respondent[1], table.groups(column)
    group = np.full(len(both), -1)
    group[respondent[::-1]] = codes[::-1]
    table.refuse(codes != group[respondent], column, "differs from this respondent's earlier row")
    group = group[: len(sample)]
    if (group < 0).any():
        raise DataError(f"respondent {sample.ids[group < 0][0]} is not in the {table.name}")
    used, group = np.unique(group, return_inverse=True)
    return group, labels[used]


def face_validity(
    tto: Any,
    instrument: str | Instrument = "eq5d5l",
    *,
    by: str | None = None,
    interviews: Any = None,
) -> pd.DataFrame:
    """Describe how cTTO values are spread, and how far they follow the states' severity.

    Parameters
    ----------
    tto : DataFrame
        The cTTO table.
    instrument : str or Instrument
        The instrument whose states were valued.
    by : str, optional
        A column with one value for each respondent, such as "interviewer".
    interviews : DataFrame, optional
        The table that has ``respondent`` and ``by``, if the cTTO table has not.

    Returns
    -------
    DataFrame
        A row for each group, then one for "all". It has the values' ``mean`` and ``sd``, their
        ``slope`` on the sum of levels, and the shares ``below_0`` and at the values that end the
        task soonest (``at_1`` to ``at_-1``). Then come the shares of respondents who are
        ``non_traders`` (every value 1), gave one ``same_value`` throughout, or are
        ``inconsistent``: they valued a state above one that is logically better.

    Examples
    --------
    >>> tto, _, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> table = qf.valuation.face_validity(tto, by="interviewer", interviews=interviews)
    >>> int(table.loc["all", "respondents"]), bool(table.loc["all", "slope"] < 0)
    (200, True)
    """
    sample, answers = _read(tto, instrument)
    respondent, value, states = sample.respondent[0], answers.value.round(6), answers.states
    rows = pd.DataFrame({"respondent": respondent, "state": answers.group, "value": value})
    pairs = rows.merge(rows, on="respondent").query("value_x < value_y and state_x != state_y")
    wrong = (states[pairs["state_x"]] <= states[pairs["state_y"]]).all(axis=1)
    ends = rows.groupby("respondent")["value"].agg(["min", "max", "size"])
    people = pd.DataFrame(
        {
            "non_traders": ends["min"] >= 1,
            "same_value": (ends["min"] == ends["max"]) & (ends["size"] > 1),
            "inconsistent": ends.index.isin(pairs["respondent"].to_numpy()[wrong]),
        }
    )
    severity = states.sum(axis=1)[answers.group]

    def describe(members: np.typing.NDArray[np.bool_]) -> dict[Any, Any]:
        own, centred = value[members[respondent]], severity[members[respondent]] * 1.0
        centred -= centred.mean()
        return {
            "respondents": int(members.sum()),
            "values": len(own),
            "mean": own.mean(),
            "sd": pd.Series(own).std(),
            "slope": centred @ own / (centred @ centred) if centred.any() else np.nan,
            "below_0": (own < 0).mean(),
            **{f"at_{spike:g}": (own == spike).mean() for spike in _SPIKES},
            **people[members].mean().to_dict(),
        }

    found = []
    if by is not None:
        group, labels = _groups(sample, interviews, by)
        found = [(label, describe(group == number)) for number, label in enumerate(labels)]
    names, described = zip(*found, ("all", describe(np.ones(len(sample), bool))), strict=True)
    return pd.DataFrame(list(described), index=pd.Index(names, name=by or "group"))


class InterviewerEffects(NamedTuple):
    """Each interviewer against the others, and the test of all at once."""

    effects: pd.DataFrame
    test: pd.Series[float]


def interviewer_effects(
    tto: Any, instrument: str | Instrument = "eq5d5l", *, interviews: Any = None
) -> InterviewerEffects:
    """Test whether some interviewers' respondents give higher values for the same states.

    Values are adjusted for their state by least squares on states and interviewers, and averaged
    for each respondent. Those averages are compared. Unless respondents were allotted at random,
    a difference may belong to an interviewer's region rather than to their manner.

    Parameters
    ----------
    tto : DataFrame
        The cTTO table, with a column ``interviewer`` unless ``interviews`` is given.
    instrument : str or Instrument
        The instrument whose states were valued.
    interviews : DataFrame, optional
        The columns ``respondent`` and ``interviewer``.

    Returns
    -------
    effects : DataFrame
        For each interviewer, the ``effect`` in utility against all other respondents, with its
        ``se``, Welch's ``p`` and Holm's ``p_holm``.
    test : Series
        The analysis of variance (``F``, ``df1``, ``df2``, ``p``), and ``icc``: the interviewers'
        share of the variance between respondents.

    Examples
    --------
    >>> tto, _, interviews = qf.valuation.simulate_eqvt(200, seed=1)
    >>> effects, test = qf.valuation.interviewer_effects(tto, interviews=interviews)
    >>> len(effects), bool(test["p"] > 0.01)
    (13, True)
    """
    sample, answers = _read(tto, instrument)
    group, labels = _groups(sample, interviews, "interviewer")
    respondent, count, sizes = sample.respondent[0], len(sample), np.bincount(group)
    if not 1 < len(labels) < count:
        raise DataError("this needs two interviewers or more, and more respondents than that")
    # Frisch and Waugh: take the state means out of the values and of the interviewers' dummies.
    dummies = np.eye(len(labels))[group[respondent]]
    columns = pd.DataFrame(np.column_stack([dummies[:, 1:], answers.value]))
    within = (columns - columns.groupby(answers.group).transform("mean")).to_numpy()
    shifts, _, rank, _ = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=1e-9)
    if rank < len(shifts):
        raise IdentificationError(
            "not identified: the interviewers' effects, because some share no state with the others"
        )
    adjusted = within[:, -1] + (dummies[:, 1:] - within[:, :-1]) @ shifts
    means = pd.Series(adjusted).groupby(respondent).mean()

    rows = []
    for number in range(len(labels)):
        parts = means[group == number], means[group != number]
        variances = np.array([part.var() for part in parts]) / [len(part) for part in parts]
        effect, error = parts[0].mean() - parts[1].mean(), np.sqrt(variances.sum())
        with np.errstate(all="ignore"):
            freedom = error**4 / (variances**2 / [len(part) - 1 for part in parts]).sum()
            rows.append((sizes[number], effect, error, 2 * stdtr(freedom, -abs(effect / error))))
    effects = pd.DataFrame(rows, labels.rename("interviewer"), ["respondents", "effect", "se", "p"])
    adjust = require("statsmodels.stats.multitest", "fit").multipletests
    tested = effects["p"].dropna()
    effects["p_holm"] = pd.Series(adjust(tested, method="holm")[1], tested.index)

    df1, df2 = len(labels) - 1, count - len(labels)
    centres = means.groupby(group).transform("mean")
    between, rest = (
        ((centres - means.mean()) ** 2).sum() / df1,
        ((means - centres) ** 2).sum() / df2,
    )
    spread = max(between - rest, 0) * df1 / (count - sizes @ sizes / count)
    test = {"F": between / rest, "df1": df1, "df2": df2, "p": fdtrc(df1, df2, between / rest)}
    return InterviewerEffects(effects, pd.Series(test | {"icc": spread / (spread + rest)}))
