"""Writes delimited text, in UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qolfast._kernels.records import START, STOP
from qolfast.files._cells import to_text
from qolfast.files._csv import CsvSource, append_endings
from qolfast.files._layout import Layout
from qolfast.files._source import Scored, Source


def _quoted(text: pa.Array, delimiter: str) -> pa.Array:
    """Quotes the cells that need it. Arrow's writer quotes all text or none."""
    text = text.fill_null("")
    content = text.buffers()[2].to_pybytes() if text.buffers()[2] else b""
    if not any(mark.encode() in content for mark in (delimiter, '"', "\r", "\n")):
        return text
    needed = pc.match_substring_regex(text, f'[\\x{ord(delimiter):02x}"\\r\\n]')
    inner = pc.replace_substring(text, '"', '""')
    return pc.if_else(needed, pc.binary_join_element_wise('"', inner, '"', ""), text)


def _lines(cells: Sequence[pa.Array], delimiter: str, newline: str) -> pa.Array:
    """One string for each row of ``cells``, which are quoted already."""
    last = pc.binary_join_element_wise(cells[-1], newline, "")
    return pc.binary_join_element_wise(*cells[:-1], last, delimiter)


def _content(lines: pa.Array) -> memoryview:
    return memoryview(lines.buffers()[2])[: pc.sum(pc.binary_length(lines)).as_py() or 0]


def _header(names: Sequence[str], delimiter: str) -> bytes:
    return delimiter.join(_quoted(pa.array(names, pa.string()), delimiter).to_pylist()).encode()


def _utility_text(utilities: np.ndarray, delimiter: str, decimal: str) -> tuple[pa.Array, pa.Array]:
    """The distinct utilities as text, and which one each row has: few need formatting."""
    encoded = pa.array(utilities).dictionary_encode()
    text = pc.if_else(pc.is_nan(encoded.dictionary), "", encoded.dictionary.cast(pa.string()))
    return _quoted(pc.replace_substring(text, ".", decimal), delimiter), encoded.indices


def write_cells(
    out: IO[bytes],
    source: Source,
    scored: Iterable[Scored],
    layout: Layout,
    delimiter: str,
    decimal: str,
    mark: bool,
) -> None:
    """Write any table cell by cell."""
    out.write(codecs.BOM_UTF8 * mark + _header(layout.names, delimiter) + b"\n")
    for batch, utilities in scored:
        own = [_quoted(to_text(batch.columns[i]), delimiter) for i in range(len(source.names))]
        new = [pc.take(*_utility_text(values, delimiter, decimal)) for values in utilities]
        cells = layout.arrange(own.__getitem__, new)
        if len(batch):
            out.write(_content(_lines(cells, delimiter, "\n")))


def _spliced(
    text: memoryview,
    records: np.ndarray,
    layout: Layout,
    cells: list[pa.Array],
    separator: str,
    newline: str,
) -> bytes:
    """The records, with ``cells`` in place of the replaced ones and the rest as it stands."""
    mark, padding = re.escape(separator[0]).encode(), b" *" * (len(separator) > 1)
    masked = bytes(text)
    if b'"' in masked:
        quoted = rb'(?<![^%s\r\n])%s(?:"[^"]*")+' % (mark, padding)
        masked = re.sub(quoted, lambda found: b"x" * len(found[0]), masked)
    marks = np.flatnonzero(np.frombuffer(masked, np.uint8) == ord(separator[0]))
    first = np.searchsorted(marks, records[:, START])
    # Each record is cut into the pieces around its replaced cells, and each piece gets an ending.
    pieces = np.repeat(records[:, None], len(layout.replaced) + 1, axis=1)
    endings = []
    for piece, (at, which) in enumerate(layout.replaced.items()):
        last = at == len(layout.own) - 1
        pieces[:, piece, STOP] = marks[first + at - 1] if at else records[:, START]
        pieces[:, piece + 1, START] = records[:, STOP] if last else marks[first + at]
        endings.append(pc.binary_join_element_wise(separator * (at > 0), cells[which], ""))
    nothing = pa.repeat("", len(records))
    endings.append(_lines([nothing, *layout.appended(cells)], separator, newline))
    choices = np.arange(len(endings) * len(records), dtype="i4").reshape(len(endings), -1).T
    flat = pieces.reshape(-1, records.shape[1])
    return append_endings(text, flat, choices.ravel(), pa.concat_arrays(endings))


def write_appended(
    out: IO[bytes],
    source: CsvSource,
    scored: Iterable[Scored],
    layout: Layout,
    *,
    as_input: bool,
    titles: bool,
) -> None:
    """Copy each record of ``source`` as it stands, quotes and all, and append the utilities.

    ``as_input`` keeps its line ends, byte-order mark and decimal mark; ``titles`` keeps what
    stands above its header.
    """
    dialect = source.dialect
    delimiter = dialect.delimiter
    separator = delimiter + " " * dialect.padded
    newline = dialect.newline if as_input else b"\n"
    decimal = dialect.decimal if as_input else "."
    out.write(codecs.BOM_UTF8 * (as_input and source.decoder.needs_mark))
    out.write(dialect.preamble * titles + dialect.header)
    added = layout.appended(layout.added)
    out.write(b"".join(separator.encode() + _header([name], delimiter) for name in added) + newline)
    for batch, utilities in scored:
        if batch.text is None:
            continue
        parts = [_utility_text(values, delimiter, decimal) for values in utilities]
        if layout.replaced:
            cells = [pc.take(*part) for part in parts]
            out.write(_spliced(*batch.text, layout, cells, separator, newline.decode()))
            continue
        if len(parts) == 1:
            cells, choices = [parts[0][0]], parts[0][1].to_numpy()
        else:
            cells, choices = [pc.take(*part) for part in parts], np.arange(len(batch), dtype="i4")
        out.write(
            append_endings(*batch.text, choices, _lines(["", *cells], separator, newline.decode()))
        )
