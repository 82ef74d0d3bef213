"""Hands cells from one format to another, and names the columns that lose something on the way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from qolfast.files._cells import is_text
from qolfast.files._layout import Layout
from qolfast.files._source import Scored, Source, notify


def warn_of(loss: str, names: Iterable[str]) -> None:
    if listed := ", ".join(dict.fromkeys(names)):
        notify(f"{loss}: {listed}")


def _untagged(column: pa.Array, tags: list[str]) -> pa.Array:
    """Numbers or dates again, from the text that they became among ``.a`` to ``.z``."""
    plain = pc.if_else(pc.is_in(column, pa.array(tags, column.type)), None, column)
    for kind in (pa.float64(), pa.date32(), pa.timestamp("us")):
        with suppress(pa.ArrowInvalid):
            return plain.cast(kind)
    return plain


def carried(
    source: Source, scored: Iterable[Scored], layout: Layout, *, text: bool, labels: bool = False
) -> Iterator[Scored]:
    """``scored``, for a format that holds only ``text``, or that may hold ``labels``."""
    variables = {i: v for i, v in source.variables.items() if i not in layout.replaced}
    tags = {
        i: [low for low, _ in v.missing_ranges if isinstance(low, str) and is_tag(low)]
        for i, v in variables.items()
    }
    for batch, utilities in scored:
        columns = {i: source.for_others(i, column) for i, column in batch.columns.items()}
        for i in (i for i in tags if tags[i] and not text and is_text(columns[i].type)):
            columns[i] = _untagged(columns[i], tags[i])
        yield replace(batch, columns=columns), utilities
    names = source.names
    blanked = [i for i in variables if i in source.blanked or (tags[i] and not text)]
    warn_of(
        "declared missing values do not carry over to this format, and are now plain missing",
        (names[i] for i in blanked),
    )
    warn_of(
        "declared missing values do not carry over to this format, and are now ordinary values",
        (names[i] for i, v in variables.items() if v.missing_ranges and not tags[i]),
    )
    if not labels:
        warn_of(
            "labels do not carry over to this format",
            (names[i] for i, v in variables.items() if v.label or v.value_labels),
        )


def is_tag(text: str) -> bool:
    return len(text) == 2 and text[0] == "." and (text[1].isalpha() or text[1] == "_")
