"""The van Hout crosswalks: a set for one version of the EQ-5D from a set for the other.

A state is worth the mean of the other version's states, weighted by the probability of each.
The sums are taken one dimension at a time, in a fixed order and without BLAS, so that every
processor gives the same bits.
"""

from __future__ import annotations

import os
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._catalogue.definition import FORMAT, ON_UNCERTAINTY, Definition
from qolfast._catalogue.storage import DATA, read_document
from qolfast._catalogue.tables import compile_tables
from qolfast._input.codes import all_levels
from qolfast._input.instruments import INSTRUMENTS

if TYPE_CHECKING:
    from numpy.typing import NDArray

_DIMENSIONS = INSTRUMENTS["eq5d3l"].dimensions


@cache
def _study(source_instrument: str) -> dict[str, Any]:
    return read_document(os.path.join(DATA, "crosswalks", f"from-{source_instrument}.toml"))


def describe(source: Definition, id: str) -> dict[str, Any]:
    """The document of the crosswalk from ``source``, less its model."""
    study = _study(source.instrument.name)
    cited = f" Values: {source.citation}" if source.citation else ""
    doi = f" doi:{source.doi}" if source.citation and source.doi else ""
    unsettled = source.unsettled and f"In {source.id}: {source.unsettled}"
    return {
        "format": FORMAT,
        "id": id,
        "instrument": study["instrument"],
        "country": source.country,
        "year": max(study["year"], source.year or 0),
        "method": study["method"].format(source.id),
        "citation": study["citation"] + cited + doi,
        "doi": study["doi"],
        "source": f"Computed from {source.id}. {study['source']}",
        "mapped_from": source.id,
        "unsettled": study.get("unsettled", {}).get(id, unsettled),
        "cautions": [f"{text} (This is said of {source.id}.)" for text in source.cautions],
        "notes": [study["caution"].format(source.id), *study.get("notes", {}).get(id, ())],
    }


def document(source: Definition, id: str) -> dict[str, Any]:
    """The crosswalk from ``source``, an EQ-5D-3L or EQ-5D-5L set, as a table of every state."""
    found = describe(source, id)
    found["model"] = {"type": "table", "values": values(source).tolist()}
    if source.uncertainty:
        needed = ("format", "id", "instrument", "model", "uncertainty")
        found["uncertainty"] = {"crosswalk_of": {key: source.document[key] for key in needed}}
        found["notes"] += [note for note in source.notes if note.startswith(ON_UNCERTAINTY)]
    return found


def values(source: Definition) -> NDArray[np.float64]:
    """The utilities of the crosswalk from ``source``, in state order."""
    return mapped(compile_tables(source.model, source.instrument).arrays[0])


@cache
def weights(source_instrument: str) -> NDArray[np.float64]:
    """(the crosswalk's states, the source's): the probability of each source state, given each."""
    if source_instrument == "eq5d3l":
        return np.stack([_from_three_levels(state) for state in np.eye(3**5)], axis=1)
    joint = np.ones((3**5, 1))
    for probabilities in _five_level_probabilities():
        joint = (joint[:, :, np.newaxis] * probabilities[:, np.newaxis]).reshape(3**5, -1)
    return joint


def mapped(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The 3,125 utilities that 243 give, or the reverse; both in state order."""
    return _from_three_levels(values) if len(values) == 3**5 else _from_five_levels(values)


def _from_three_levels(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Levels 1, 3 and 5 become 1, 2 and 3; levels 2 and 4 fall either side."""
    grid = values.reshape((3,) * 5)
    for axis, dimension in enumerate(_DIMENSIONS):
        best, middle, worst = np.moveaxis(grid, axis, 0)
        up, down = (_study("eq5d3l")[key][dimension] for key in ("two_to_one", "four_to_three"))
        slight, severe = middle + up * (best - middle), middle + down * (worst - middle)
        grid = np.stack([best, slight, middle, severe, worst], axis)
    return grid.ravel()


def _from_five_levels(values: NDArray[np.float64]) -> NDArray[np.float64]:
    grid = values[np.newaxis]
    for probabilities in _five_level_probabilities():
        by_level = grid.reshape(len(grid), 5, -1)
        grid = probabilities[:, :1] * by_level[:, 0]
        for level in range(1, 5):
            grid += probabilities[:, level : level + 1] * by_level[:, level]
    # The last bit of exp differs between processors; 12 decimals do not show it.
    return np.round(grid.ravel(), 12)


@cache
def _five_level_probabilities() -> NDArray[np.float64]:
    """[dimension, 3L state, 5L level], by ordered logit: P(level <= k) = expit(cut k - x'b)."""
    levels, study = all_levels("eq5d3l"), _study("eq5d5l")
    cumulative = np.zeros((5, len(levels), 6))
    cumulative[..., 5] = 1
    for j, dimension in enumerate(_DIMENSIONS):
        model = study["ordered_logit"][dimension]
        index = sum(np.array(model[name])[levels[:, k] - 1] for k, name in enumerate(_DIMENSIONS))
        odds = np.exp(np.subtract.outer(index, model["cuts"]))
        cumulative[j, :, 1:5] = 1 / (1 + odds)
    return np.diff(cumulative)
