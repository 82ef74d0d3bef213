"""Many respondents: who is excluded and why, and the social sets of those kept."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._core.scrutiny import announce, check_values, left_out, settle
from qolfast._core.survey_weights import look_up
from qolfast._input.instruments import instrument
from qolfast.exceptions import DataError, UsageError
from qolfast.paprika._questions import SIGNS, in_range
from qolfast.paprika._respondent import CRITERIA, Respondent, assess
from qolfast.paprika._social import SocialSet
from qolfast.paprika._subgroups import compare
from qolfast.paprika._weights import rescale

if TYPE_CHECKING:
    import pandas as pd

# These respondents have no value set to average, whatever the researcher chooses.
ALWAYS_EXCLUDED = ("unfinished", "dead_at_one")


class Study:
    """Applies the quality criteria to ``respondents`` and averages those that pass.

    ``exclude`` names the criteria that exclude; the others are only reported. The defaults are
    the paper's. A respondent is "too_fast" with a median under ``min_seconds`` a trade-off.

    Parameters
    ----------
    respondents : list of Respondent
        Everyone who began.
    min_seconds : float
        The least median time that is not too fast.
    exclude : list of str
        The criteria that exclude.

    Examples
    --------
    >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
    >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
    >>> study = qf.paprika.Study(
    ...     qf.paprika.Respondent(
    ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
    ...     )
    ...     for i in range(40)
    ... )
    >>> study.social()
    <SocialSet of 40 respondents, small>
    """

    def __init__(
        self,
        respondents: Iterable[Respondent],
        *,
        min_seconds: float = 6.0,
        exclude: Iterable[str] = ("invalid", "dead_at_one", "inconsistent", "too_fast"),
    ) -> None:
        if not in_range(min_seconds, 0, math.inf):
            raise UsageError(f"min_seconds is a number from 0 upwards, not {min_seconds!r}")
        chosen = [exclude] if isinstance(exclude, str) else list(exclude)
        for name in chosen:
            if name not in CRITERIA:
                raise UsageError(f"{name!r} is not a criterion; there are {', '.join(CRITERIA)}")
        self._excluding = [name for name in CRITERIA if name in (*chosen, *ALWAYS_EXCLUDED)]
        self._respondents = list(respondents)
        _check(self._respondents)
        self._rows = [assess(respondent, min_seconds) for respondent in self._respondents]
        for row in self._rows:
            reasons = [name for name in self._excluding if row[name]]
            row.update(excluded=bool(reasons), reasons=", ".join(reasons))
        self._kept = [
            r for r, row in zip(self._respondents, self._rows, strict=True) if not row["excluded"]
        ]

    def quality(self) -> pd.DataFrame:
        """A row for each respondent: measurements, each criterion, ``excluded``, ``reasons``.

        Returns
        -------
        DataFrame
            The excluded are in it too.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> bool(study.quality().excluded.any())
        False
        """
        import pandas as pd

        measures = ["respondent", "questions", "median_seconds", *SIGNS, "dead"]
        table = pd.DataFrame(self._rows, columns=[*measures, *CRITERIA, "excluded", "reasons"])
        return table.astype(dict.fromkeys([*CRITERIA, "excluded"], bool))

    def exclusions(self) -> pd.DataFrame:
        """A row for each criterion: whether it ``excludes``, and how many it ``flagged``.

        Of those, ``only_reason`` were excluded for it alone and ``kept`` were not excluded.

        Returns
        -------
        DataFrame
            The counts.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> int(study.exclusions().flagged.sum())
        0
        """
        import pandas as pd

        rows = [
            {
                "criterion": name,
                "excludes": name in self._excluding,
                "flagged": sum(row[name] for row in self._rows),
                "only_reason": sum(row["reasons"] == name for row in self._rows),
                "kept": sum(row[name] and not row["excluded"] for row in self._rows),
            }
            for name in CRITERIA
        ]
        return pd.DataFrame(rows)

    def personal(self) -> pd.DataFrame:
        """Columns respondent, dimension, level, weight and decrement, for all who finished.

        The excluded are in it too. Decrements are NaN for those who put dead at 1.

        Returns
        -------
        DataFrame
            A row for each respondent and level.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> study.personal().shape
        (160, 5)
        """
        import pandas as pd

        rows = []
        for respondent in self._respondents:
            weights, dead = respondent.weights, respondent.dead
            if weights is not None and dead is not None:
                decrements = rescale(weights, dead) if dead < 1 else None
                rows += [
                    (respondent.id, name, i + 1, w, decrements[name][i] if decrements else math.nan)
                    for name, own in weights.items()
                    for i, w in enumerate(own)
                ]
        columns = ["respondent", "dimension", "level", "weight", "decrement"]
        return pd.DataFrame(rows, columns=columns)

    def social(self, *, weights: Any = None, robust: bool = False) -> SocialSet:
        """The social set of every respondent who was kept.

        Parameters
        ----------
        weights : str, Series or mapping, optional
            Survey weights: an attribute's name, or weights by respondent's id.
        robust : bool
            Whether to leave out the respondents who alone move the value set by more than its
            standard error.

        Returns
        -------
        SocialSet
            The mean decrements, their errors and the cautions.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> study.social(robust=True).n
        40
        """
        if not self._kept:
            reasons = Counter(row["reasons"] for row in self._rows)
            detail = "; ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
            raise DataError(f"no respondent is left to average ({detail or 'there are none'})")
        social = self._average(self._kept, weights, robust)
        announce(social._findings)
        if unfinished := [row["respondent"] for row in self._rows if row["unfinished"]]:
            # Every online study has these, and `exclusions` counts them, so there is no warning.
            social._findings.append(left_out(unfinished, len(self._rows), "who did not finish"))
        return social

    def social_by(
        self, attribute: str, *, weights: Any = None, robust: bool = False
    ) -> dict[Any, SocialSet]:
        """A social set for each value of an attribute among those kept.

        A respondent with a list of values, such as ethnicities, counts in each of those
        groups; one with no value counts in none.

        Parameters
        ----------
        attribute : str
            The name of one of the respondents' attributes.
        weights : str, Series or mapping, optional
            Survey weights: an attribute's name, or weights by respondent's id.
        robust : bool
            Whether to leave out the respondents who alone move the value set by more than its
            standard error.

        Returns
        -------
        dict
            A SocialSet for each value.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> study.social_by("old")[True].n
        20
        """
        groups = {}
        for value, members in self._groups(attribute).items():
            groups[value] = self._average(members, weights, robust)
            where = f"(The group whose {attribute} is {value!r}.)"
            announce(f._replace(advice=f"{f.advice} {where}") for f in groups[value]._findings)
        return groups

    def compare(self, attribute: str, *, weights: Any = None, robust: bool = False) -> pd.DataFrame:
        """Test each pair of the groups of ``social_by`` against each other.

        Parameters
        ----------
        attribute : str
            The name of one of the respondents' attributes.
        weights : str, Series or mapping, optional
            Survey weights: an attribute's name, or weights by respondent's id.
        robust : bool
            Whether to leave out the respondents who alone move the value set by more than its
            standard error.

        Returns
        -------
        DataFrame
            A row for each pair of groups and each decrement, the worst state and dead: the groups'
            means ``a`` and ``b``, their ``difference``, its ``se``, Welch's ``p``, and ``p_holm``,
            which allows for all the rows. Groups may overlap; a group of one is passed over.

        Examples
        --------
        >>> system = qf.Instrument("small", {"pain": 2, "mood": 2})
        >>> weights = {"pain": (0.6, 0), "mood": (0.4, 0)}
        >>> study = qf.paprika.Study(
        ...     qf.paprika.Respondent(
        ...         i, instrument=system, weights=weights, dead=i / 100, attributes={"old": i >= 20}
        ...     )
        ...     for i in range(40)
        ... )
        >>> round(float(study.compare("old").difference.iloc[-1]), 6)
        -0.2
        """
        return compare(self.social_by(attribute, weights=weights, robust=robust))

    def _groups(self, attribute: str) -> dict[Any, list[Respondent]]:
        import pandas as pd

        known = {name for respondent in self._respondents for name in respondent.attributes}
        if attribute not in known:
            listed = ", ".join(sorted(map(str, known))) or "none"
            raise UsageError(f"no respondent has the attribute {attribute!r}; there are: {listed}")
        groups: dict[Any, list[Respondent]] = {}
        for respondent in self._kept:
            given: Any = respondent.attributes.get(attribute)
            for value in dict.fromkeys(given) if pd.api.types.is_list_like(given) else [given]:
                if not pd.isna(value) and value != "":
                    groups.setdefault(value, []).append(respondent)
        try:
            order = sorted(groups)
        except TypeError:
            order = sorted(groups, key=str)
        return {value: groups[value] for value in order}

    def _average(self, members: list[Respondent], weights: Any, robust: bool) -> SocialSet:
        if isinstance(weights, str):
            weights = {r.id: r.attributes.get(weights) for r in members}
        ids, system = [r.id for r in members], instrument(members[0].instrument)
        given = {} if weights is None else dict(zip(ids, look_up(weights, ids), strict=True))
        zero = [id for id, weight in given.items() if not weight]
        if len(zero) == len(ids):
            raise DataError("every respondent's weight is 0")

        def without(dropped: list[Any]) -> SocialSet:
            gone = {*dropped, *zero}
            kept = [r for r in members if r.id not in gone]
            return SocialSet(system, kept, np.array([given[r.id] for r in kept]) if given else None)

        social, findings = settle(without, robust)
        findings += [left_out(zero, len(ids), "whose weight is 0")] if zero else []
        social._findings = findings + check_values(social.value_set())
        return social


def _check(respondents: list[Respondent]) -> None:
    seen = set()
    for respondent in respondents:
        if not isinstance(respondent, Respondent):
            raise UsageError(
                f"a study takes Respondent records, not a {type(respondent).__name__}; "
                "Interview.respondent(id) makes one"
            )
        if respondent.id in seen:
            raise DataError(f"respondent {respondent.id!r} is in the study twice")
        seen.add(respondent.id)
        first, own = instrument(respondents[0].instrument), instrument(respondent.instrument)
        if own is not first and own != first:
            raise DataError(
                f"respondent {respondent.id!r} valued {own.name}, and the first {first.name}"
            )
