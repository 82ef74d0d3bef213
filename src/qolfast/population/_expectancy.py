"""Quality-adjusted life expectancy, by Sullivan's method."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.qaly.discount import Discount
from qolfast._input.complaints import refuse
from qolfast._input.containers import like
from qolfast._input.wording import option, warn
from qolfast.exceptions import DataError, PopulationWarning, UsageError
from qolfast.population._norms import read_norms, utilities_at
from qolfast.population._tables import ByAge, by_age, read_ages

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The one that the NICE Decision Support Unit's calculator pairs with both English norms.
_USUAL_TABLE = "england-2017-2019"
_MANY_SURVIVORS = 0.1


def read_life_table(life_table: Any, norms: ByAge) -> ByAge:
    """The ``life_table`` argument."""
    country = norms.about.get("country", "England")
    if life_table is None and country not in ("England", "United Kingdom"):
        message = f"norms for {country} are paired with England's life table"
        warn(PopulationWarning(f"{message}. Give the country's own with {option('life_table')}"))
    given = _USUAL_TABLE if life_table is None else life_table
    table = by_age(given, "life-tables", "life_table", "qx", (0.0, 1.0))
    if (table.ages != table.ages[0] // 1 + np.arange(len(table.ages))).any():
        raise DataError(f"{table.name} must have a row for each whole year of age")
    first, last = table.values[:, 0], table.values[:, -1]
    if ((first > 0.5) & (first > last)).any():
        raise DataError(
            f"{table.name} falls from {first.max():g} as age rises, like the chance of surviving. "
            "Give qx, the probability of dying within each year"
        )
    return table


def expected_qalys(
    ages: NDArray[np.float64], female: Any, norms: ByAge, table: ByAge, discount: float
) -> NDArray[np.float64]:
    """See ``qale``."""
    Discount.of(discount)
    if not isinstance(female, Real) or not 0 <= female <= 1:  # type: ignore[operator]
        raise UsageError(f"{option('female')} is the share of women, from 0 to 1, not {female!r}")
    first, last = table.ages[[0, -1]]
    cause = f"is outside the ages of {table.name}, {first:g} to {last:g}"
    refuse(ages, np.asarray((ages < first) | (ages > last)), cause, "age")
    used = table.ages >= np.floor(np.nanmin(ages, initial=last))
    years, dying = table.ages[used], table.values[:, used]
    # Those who die live half of the year. Each year is discounted from its start.
    gained = utilities_at(norms, years) * (1 - dying / 2)
    left = np.zeros((2, len(years) + 1))
    for i in reversed(range(len(years))):
        left[:, i] = gained[:, i] + (1 - dying[:, i]) * left[:, i + 1] / (1 + discount)
    shares = np.array([1 - float(female), float(female)])
    oldest = np.nanmax(ages, initial=years[0])
    if (alive := shares @ (1 - dying[:, years > oldest - 1]).prod(axis=1)) > _MANY_SURVIVORS:
        message = (
            f"{alive:.0%} of those aged {oldest:g} outlive {table.name}, which ends at {last:g}"
        )
        warn(PopulationWarning(f"{message}; their later years are not counted"))
    return np.asarray(np.interp(ages, years, shares @ left[:, :-1]))


def qale(
    age: Any, female: float, norms: Any, *, life_table: Any = None, discount: float = 0.0
) -> Any:
    """The QALYs that the general population can expect from an age on.

    Parameters
    ----------
    age
        In years: one, or an array or column. Between whole years the result is interpolated.
    female
        The share of women at that age, from 0 to 1.
    norms
        As in `norm`.
    life_table
        Your own table or file, with the columns age, male and female, or age, sex and qx: the
        probability of dying within each year. By default England's for 2017 to 2019.
    discount
        The yearly rate. The first year is not discounted.

    Returns
    -------
    float, array or column
        Of the kind of ``age``.

    Examples
    --------
    >>> round(qf.population.qale(60, 0.5, "england-3l", discount=0.035), 2)
    12.7
    """
    found = read_norms(norms)
    table = read_life_table(life_table, found)
    return like(expected_qalys(read_ages(age), female, found, table, discount), age)
