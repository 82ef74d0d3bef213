"""A condition's QALY shortfall, and the weight that an agency's severity rule gives it."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from qolfast._input.numbers import read_numbers
from qolfast._input.wording import option, warn
from qolfast.exceptions import DataError, PopulationWarning, UsageError
from qolfast.population._expectancy import expected_qalys, read_life_table
from qolfast.population._norms import read_norms
from qolfast.population._tables import entry_of, read_ages

# So that a shortfall of exactly 12 is not 11.999999999999998.
_DECIMALS = 10


@dataclass(frozen=True)
class Shortfall:
    """What `shortfall` returns.

    Attributes
    ----------
    expected
        The general population's QALYs.
    absolute, proportional
        The QALYs that are lost, and their share of ``expected``.
    weight
        What the rule multiplies QALYs, or the threshold, by.
    threshold, currency
        The most that is paid for a QALY, where the rule sets it; else None.
    rule, norms, life_table, discount
        What was used.

    Examples
    --------
    >>> s = qf.population.shortfall(age=60, female=0.5, qalys=3, norms="england-3l")
    >>> s.rule, s.life_table, s.discount
    ('nice', 'england-2017-2019', 0.035)
    """

    expected: float
    absolute: float
    proportional: float
    weight: float
    threshold: float | None
    currency: str | None
    rule: str
    norms: str
    life_table: str
    discount: float


def shortfall(
    age: float,
    female: float,
    qalys: float,
    norms: Any,
    *,
    discount: float | None = None,
    rule: str = "nice",
    life_table: Any = None,
) -> Shortfall:
    """How many QALYs a condition costs its patients, and how severe an agency calls that.

    Parameters
    ----------
    age, female
        The patients' mean age, and the share of women among them.
    qalys
        The QALYs that they can expect under current care, discounted at the same rate.
    norms, life_table
        As in `qale`.
    discount
        The yearly rate. By default the rule's own: 0.035 for NICE, and 0 for the others.
    rule
        ``"nice"``, ``"netherlands"`` or ``"norway"``.

    Returns
    -------
    Shortfall

    Examples
    --------
    >>> s = qf.population.shortfall(age=60, female=0.5, qalys=1.5, norms="england-3l")
    >>> round(s.absolute, 2), round(s.proportional, 3), s.weight
    (11.2, 0.882, 1.2)
    """
    name, classes = entry_of("severity", "rule", rule)
    years, remaining = read_ages(age), read_numbers(qalys, "qalys")
    if years.ndim or remaining.ndim or np.isnan(years + remaining):
        raise UsageError(f"{option('age')} and {option('qalys')} are one number each")
    rate, found = classes["discount"] if discount is None else discount, read_norms(norms)
    table = read_life_table(life_table, found)
    expected = float(expected_qalys(years, female, found, table, rate))
    if expected <= 0:
        raise DataError(f"{found.name} and {table.name} leave no QALYs to fall short of")
    if rate != classes["discount"]:
        message = (
            f"the rule {name!r} takes a discount rate of {classes['discount']:g}, not {rate:g}"
        )
        warn(PopulationWarning(message))
    lost = {
        "absolute": expected - float(remaining),
        "proportional": 1 - float(remaining) / expected,
    }
    if lost["absolute"] < 0:
        message = f"the patients expect more QALYs than the general population's {expected:.2f}"
        warn(PopulationWarning(f"{message}. Are theirs discounted at {rate:g} too?"))
    rank = max(bisect_right(classes.get(key, ()), round(x, _DECIMALS)) for key, x in lost.items())
    weight = float(classes["weights"][rank])
    threshold = float(round(weight * classes["base"])) if "base" in classes else None
    return Shortfall(
        expected=expected,
        **lost,
        weight=weight,
        threshold=threshold,
        currency=classes.get("currency"),
        rule=name,
        norms=found.name,
        life_table=table.name,
        discount=float(rate),
    )
