"""The general population's mean utility by age and sex."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.containers import check_aligned, like
from qolfast._input.wording import warn
from qolfast.exceptions import DataError, PopulationWarning
from qolfast.population._tables import ByAge, by_age, published, read_ages, read_female

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

_FILES = "norms-*"


def read_norms(norms: Any) -> ByAge:
    """The ``norms`` argument."""
    return by_age(norms, _FILES, "norms", "utility", (0.0, 1.0))


def utilities_at(norms: ByAge, ages: NDArray[np.float64]) -> NDArray[np.float64]:
    """Men's and women's utilities, along a new first axis. The nearest age serves beyond."""
    if formula := norms.about.get("formula"):
        women = formula["constant"] + formula["age"] * ages + formula["age_squared"] * ages**2
        return np.array([women + formula["male"], women])
    first, last = norms.ages[0], norms.about.get("last_age", np.inf)
    for outside, limit in (
        (ages < first, f"begin at {first:g}"),
        (ages >= last + 1, f"end at {last:g}"),
    ):
        if outside.any():
            warn(
                PopulationWarning(
                    f"the norms of {norms.name} {limit}; that age's stand for the rest"
                )
            )
    at = np.maximum(np.searchsorted(norms.ages, ages, side="right") - 1, 0)
    return np.where(np.isnan(ages), np.nan, norms.values[:, at])


def _mixed(norms: ByAge, ages: NDArray[np.float64], female: NDArray[np.float64]) -> Any:
    men, women = utilities_at(norms, ages)
    return (1 - female) * men + female * women


def _check_together(**arguments: Any) -> None:
    (_, first), *others = arguments.items()
    for name, other in others:
        check_aligned(first, other, name)
    try:
        np.broadcast_shapes(*map(np.shape, arguments.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(each)}" for name, each in arguments.items())
        raise DataError(
            f"give one value, or one for each person; the shapes are {shapes}"
        ) from None


def norm(age: Any, sex: Any, norms: Any) -> Any:
    """The general population's mean utility at an age.

    Parameters
    ----------
    age
        In years: one, or an array or column of them.
    sex
        ``"male"``, ``"female"``, ``"m"`` or ``"f"``: one, or one for each age. For a mixed group,
        the share of women, between 0 and 1. The codes 0 and 1 are refused: studies use them both
        ways.
    norms
        An id from `norm_sets`, or your own table or file, with the columns age, male and female,
        or age, sex and utility. A row holds from its age up to the next.

    Returns
    -------
    float, array or column
        Of the kind of ``age``. NaN where the age or sex is missing.

    Examples
    --------
    >>> qf.population.norm([50, 80], "female", "england-3l").round(3).tolist()
    [0.859, 0.728]
    """
    found, ages, female = read_norms(norms), read_ages(age), read_female(sex)
    _check_together(age=age, sex=sex)
    return like(np.asarray(_mixed(found, ages, female)), age)


def age_multiplier(age: Any, sex: Any, norms: Any, *, start: Any) -> Any:
    """What a utility that was measured at the age ``start`` is multiplied by at a later age.

    Parameters
    ----------
    age, sex, norms
        As in `norm`.
    start
        The age at which the multiplier is 1: one, or one for each person.

    Returns
    -------
    float, array or column
        The norm at ``age`` over the norm at ``start``, broadcast as NumPy does.

    Examples
    --------
    >>> ages = 60 + np.arange(3)
    >>> qf.population.age_multiplier(ages, "male", "england-3l", start=60).round(4).tolist()
    [1.0, 0.9963, 0.9926]
    """
    found, female = read_norms(norms), read_female(sex)
    ages, first = read_ages(age), read_ages(start, "start")
    _check_together(age=age, sex=sex, start=start)
    return like(np.asarray(_mixed(found, ages, female) / _mixed(found, first, female)), age)


def norm_sets() -> pd.DataFrame:
    """The published norms.

    Returns
    -------
    DataFrame
        A row for each: its ``id``, ``country``, ``value_set``, whether it is ``by_sex``, its
        ``citation``, and the copy that its figures were ``read_in``.

    Examples
    --------
    >>> qf.population.norm_sets().query("country == 'Belgium'")["id"].tolist()
    ['belgium-3l', 'belgium-5l']
    """
    import pandas as pd

    names = ["id", "country", "value_set", "by_sex", "citation", "read_in"]
    entries = sorted(published(_FILES).items())
    return pd.DataFrame([each | {"id": id, "by_sex": "both" not in each} for id, each in entries])[
        names
    ]
