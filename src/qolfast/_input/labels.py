"""Ids, arms and visits: which rows have the same one."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qolfast._input.cells import label_key
from qolfast._input.columns import column_of
from qolfast._input.complaints import refuse

Ints: TypeAlias = NDArray[np.int64]


def _are_tidy(labels: pd.Index[Any]) -> bool:
    """Whether no label can be blank or another's twin. This spares a large trial's ids a loop."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.categories[labels.codes]
    if labels.dtype.kind not in "OSUT":
        return True
    try:
        text = pa.array(labels.array, pa.large_string())
    except (pa.ArrowException, UnicodeError):
        return False
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    raw = np.frombuffer(text.buffers()[2] or b"", np.int8)
    if raw.min(initial=127) > ord(" "):  # neither spaces nor accents
        return bool(pc.min(pc.binary_length(text)).as_py())
    return bool(pc.all(pc.match_substring_regex(text, "^[!-~]([ -~]*[!-~])?$")).as_py())


def factorize(values: pd.Series[Any], sort: bool = False) -> tuple[Ints, pd.Index[Any]]:
    """Each row's position among the distinct labels, or -1 if blank, and those labels.

    ``label_key`` says which are the same. Of several spellings, the tidy one stands for all.
    """
    codes, found = values.factorize(sort=sort)
    labels = pd.Index(found)
    if _are_tidy(labels):
        return codes, labels
    keys = [label_key(label) for label in labels]
    kept: dict[str, int] = {}
    for i, (key, label) in enumerate(zip(keys, labels, strict=True)):
        if key and (key not in kept or key == label):
            kept[key] = i
    places = {key: place for place, key in enumerate(kept)}
    merged = np.array([places.get(key, -1) for key in (*keys, "")], np.int64)
    return merged[codes], labels[np.array(list(kept.values()), np.intp)]


def labels_of(table: Any, name: Hashable, what: str) -> tuple[Ints, pd.Index[Any]]:
    """``factorize`` on a column that may have no blank, because it gives each row's ``what``."""
    values = column_of(table, name)
    codes, labels = factorize(values)
    refuse(values, codes < 0, f"is blank, but every row needs its {what}")
    return codes, labels


def find_label(labels: Iterable[Any], wanted: Any) -> int | None:
    """The position of the label that the user gave, as a value or as typed."""
    known = list(labels)
    if wanted in known:
        return known.index(wanted)
    key = label_key(wanted)
    return next((i for i, x in enumerate(known) if key in (label_key(x), str(x))), None)
