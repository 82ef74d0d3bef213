"""The van Hout crosswalks of any EQ-5D value set, a user's own included."""

from __future__ import annotations

import os

from qolfast._catalogue import catalogue, crosswalks
from qolfast._core.value_set import ValueSet, published
from qolfast._core.value_set import value_set as find_value_set
from qolfast._input.instruments import INSTRUMENTS
from qolfast.exceptions import UsageError


def crosswalk(value_set: str | os.PathLike[str] | ValueSet) -> ValueSet:
    """A set that scores EQ-5D-5L answers on this EQ-5D-3L set (van Hout et al. 2012).

    Parameters
    ----------
    value_set
        An id, path or set for the EQ-5D-3L. Its cautions and uncertainty are carried over.

    Returns
    -------
    ValueSet

    Examples
    --------
    >>> round(qf.mapping.crosswalk("eq5d3l-uk").score(21232), 3)
    0.654
    """
    return _derive(find_value_set(value_set), "eq5d3l", "crosswalk")


def reverse_crosswalk(value_set: str | os.PathLike[str] | ValueSet) -> ValueSet:
    """A set that scores EQ-5D-3L answers on this EQ-5D-5L set (van Hout and Shaw 2021).

    Parameters
    ----------
    value_set
        An id, path or set for the EQ-5D-5L. Its cautions and uncertainty are carried over.

    Returns
    -------
    ValueSet

    Examples
    --------
    >>> qf.mapping.reverse_crosswalk("eq5d5l-dk").id
    'eq5d3l-dk-reverse-crosswalk'
    """
    return _derive(find_value_set(value_set), "eq5d5l", "reverse crosswalk")


def _derive(source: ValueSet, instrument: str, kind: str) -> ValueSet:
    if source.instrument != INSTRUMENTS[instrument]:
        raise UsageError(
            f"the {kind} takes the {instrument} set whose values you want, "
            f"and {source.id} is for {source.instrument.name}"
        )
    if origin := source._definition.mapped_from:
        raise UsageError(f"{source.id} is itself mapped from {origin}: score with that set")
    # A changed copy of a published set keeps that set's id, but may not take its crosswalk's.
    id = catalogue.crosswalk_id(source.id)
    if id and catalogue.crosswalk_source(id) and source == published(source.id):
        return published(id)
    id = f"{source.id}-{kind.replace(' ', '-')}"
    return ValueSet.from_dict(crosswalks.document(source._definition, id))
