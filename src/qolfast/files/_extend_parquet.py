"""Adds columns to a Parquet file and copies the others' chunks, which are never decoded.

Arrow encodes the utilities as small files of their own, and their chunks are copied in the same
way. Each row group stays in one piece and in the schema's order, as engines that split a file
by byte ranges assume.
"""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from qolfast._system.atomic import open_eagerly
from qolfast.exceptions import DataError
from qolfast.files import _parquet_footer as f
from qolfast.files._background import Background
from qolfast.files._cells import with_nulls
from qolfast.files._layout import Layout
from qolfast.files._parquet import ParquetSource
from qolfast.files._parquet_schemas import utility_fields, with_utilities
from qolfast.files._source import Scored, damaged, distinct_names
from qolfast.files._thrift import Struct, decode, encode

_T = TypeVar("_T")
# Arrow takes a chunk whole, so a longer row group's utilities are encoded in pieces.
_PIECE_ROWS = 2**21
_HELD_BYTES = 2**23
_MISCOUNTED = "this is not a readable Parquet file: its row groups misstate their rows"


def movable(source: ParquetSource, layout: Layout) -> f.Footer | None:
    """The source's footer, unless its columns have to be decoded and written anew."""
    try:
        footer = f.Footer(source.stream)
    except f.Unusual:
        return None
    plain = len(footer.columns) == len(layout.own) and distinct_names(layout.names) == layout.names
    return footer if plain and layout.added else None


class _Utilities:
    """Deals out the scored rows in runs of any length."""

    def __init__(self, scored: Iterable[Scored], schema: pa.Schema) -> None:
        self._rest = schema.empty_table()
        self._tables: Iterator[pa.Table] = (
            pa.table([*map(with_nulls, utilities)], schema=schema) for _, utilities in scored
        )

    def take(self, rows: int) -> pa.Table:
        while len(self._rest) < rows:
            if (more := next(self._tables, None)) is None:
                raise DataError(_MISCOUNTED)
            self._rest = pa.concat_tables([self._rest, more])
        taken, self._rest = self._rest[:rows], self._rest[rows:]
        return taken

    def finish(self) -> None:
        """Run the scoring to its end, where it checks the file as a whole."""
        if len(self._rest) + sum(map(len, self._tables)):
            raise DataError(_MISCOUNTED)


def _encoded(table: pa.Table, codec: str, **options: bool) -> f.Footer:
    pq.write_table(
        table, sink := pa.BufferOutputStream(), _PIECE_ROWS, compression=codec, **options
    )
    return f.Footer(pa.BufferReader(sink.getvalue()))


class _NewChunk:
    """One utility's chunk in one row group. Pages without a dictionary can follow one another."""

    def __init__(self, codec: str, whole: bool, indexed: bool) -> None:
        self.pages = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
        self._codec = codec
        self._options = {"use_dictionary": whole, "write_page_index": indexed}
        self.fields = Struct()
        self.indexes: dict[int, bytes] = {}

    def add(self, column: pa.Table) -> None:
        footer = _encoded(column, self._codec, **self._options)
        chunk = footer.fields[f.GROUPS][0][f.CHUNKS][0]
        self.pages.write(footer.read(f.start_of(chunk))[: chunk[f.ABOUT][f.PACKED]])
        if not self.fields:
            self.fields = chunk
            starts = (chunk[index] for index in (f.COLUMN_INDEX, f.OFFSET_INDEX) if index in chunk)
            self.indexes = {start: footer.read(start) for start in starts}
            return
        about = self.fields[f.ABOUT]
        about.drop(f.STATISTICS, f.PAGE_COUNTS, f.SIZES)
        for total in (f.VALUES, f.BYTES, f.PACKED):
            about[total] += chunk[f.ABOUT][total]


class _Writer:
    def __init__(self, out: IO[bytes], footer: f.Footer, layout: Layout) -> None:
        self._out, self._footer, self._layout = out, footer, layout
        # Each chunk, how far it has moved, and its page indexes if it is new.
        self._moved: list[tuple[Struct, int, dict[int, bytes]]] = []
        out.write(f.MAGIC)

    def _note_move(self, chunk: Struct, start: int, indexes: dict[int, bytes]) -> None:
        about, shift = chunk[f.ABOUT], start - f.start_of(chunk)
        for page in (f.DATA_PAGE, f.DICTIONARY_PAGE):
            if about.get(page):
                about[page] += shift
        chunk[f.FILE_OFFSET] = 0  # deprecated, and to be 0 where no metadata is kept beside it
        self._moved.append((chunk, shift, indexes))

    def write(self, chunks: Sequence[Struct | _NewChunk]) -> None:
        for chunk in chunks:
            if isinstance(chunk, Struct):
                self._note_move(chunk, self._footer.copy(f.start_of(chunk), self._out), {})
            else:
                self._note_move(chunk.fields, self._out.tell(), chunk.indexes)
                with chunk.pages as pages:
                    pages.seek(0)
                    shutil.copyfileobj(pages, self._out)

    def _write_indexes(self) -> None:
        out = self._out
        for chunk, _, _ in self._moved:
            if f.BLOOM in (about := chunk[f.ABOUT]):
                about[f.BLOOM] = self._footer.copy(about[f.BLOOM], out)
        for index in (f.COLUMN_INDEX, f.OFFSET_INDEX):
            for chunk, shift, own in (moved for moved in self._moved if index in moved[0]):
                content = own[chunk[index]] if own else self._footer.read(chunk[index])
                if index == f.OFFSET_INDEX:
                    with damaged("Parquet"):
                        pages = decode(content)
                        for page in pages[f.PAGES]:
                            page[f.PAGE_START] += shift
                        content = encode(pages)
                    chunk[f.OFFSET_INDEX_BYTES] = len(content)
                chunk[index] = out.tell()
                out.write(content)

    def _restate(self, group: Struct, number: int) -> None:
        abouts = [chunk[f.ABOUT] for chunk in group[f.CHUNKS]]
        stated = {
            f.GROUP_BYTES: sum(about[f.BYTES] for about in abouts),
            f.GROUP_PACKED: sum(about[f.PACKED] for about in abouts),
            f.GROUP_START: f.start_of(group[f.CHUNKS][0]),
            f.ORDINAL: number,
        }
        group.update({field: value for field, value in stated.items() if field in group})
        replaced = [self._footer.columns[at][1][0] for at in self._layout.replaced]
        keys = [key.get(f.SORTED_COLUMN, 0) for key in group.get(f.SORTED_BY, ())]
        if replaced and keys and max(keys) >= replaced[0]:
            group.drop(f.SORTED_BY)

    def finish(self, new: f.Footer) -> None:
        """``new`` is a file with only the utilities' columns."""
        self._write_indexes()
        fields, layout, columns = self._footer.fields, self._layout, self._footer.columns
        for number, group in enumerate(fields[f.GROUPS]):
            self._restate(group, number)
        trees = layout.arrange(lambda i: columns[i][0], [tree for tree, _ in new.columns])
        fields[f.SCHEMA][0][f.CHILDREN] = len(trees)
        fields[f.SCHEMA][1:] = [element for tree in trees for element in tree]
        if f.COLUMN_ORDERS in fields:
            orders = new.fields[f.COLUMN_ORDERS]
            fields[f.COLUMN_ORDERS] = _by_leaf(
                self._footer, layout, fields[f.COLUMN_ORDERS], orders
            )
        if pairs := fields.get(f.KEY_VALUES):
            texts = with_utilities({p.get(f.KEY): p.get(f.VALUE) for p in pairs}, layout)
            pairs[:] = [pair for pair in pairs if pair.get(f.KEY) in texts]
            for pair in (pair for pair in pairs if f.VALUE in pair):
                pair[f.VALUE] = texts[pair.get(f.KEY)]
        content = encode(fields)
        self._out.write(content + len(content).to_bytes(4, "little") + f.MAGIC)


def _by_leaf(footer: f.Footer, layout: Layout, own: list[_T], new: Sequence[_T]) -> list[_T]:
    """``layout.arrange`` for what there is one of for each leaf of a nested column."""
    lists = layout.arrange(
        lambda i: [own[leaf] for leaf in footer.columns[i][1]], [[n] for n in new]
    )
    return [item for items in lists for item in items]


class _Group:
    """A row group on its way out. It is written once it has all its utilities."""

    def __init__(
        self, fields: Struct, writer: _Writer, footer: f.Footer, layout: Layout, codec: str
    ) -> None:
        self._fields, self._writer = fields, writer
        self._awaited, own = fields[f.GROUP_ROWS], fields[f.CHUNKS]
        whole = self._awaited <= _PIECE_ROWS
        # Readers skip pages only if every column of a row group has an index of them.
        indexed = whole and all(f.OFFSET_INDEX in chunk for chunk in own)
        for chunk in () if indexed else own:
            chunk.drop(*range(f.OFFSET_INDEX, f.COLUMN_INDEX_BYTES + 1))
        self._new = [_NewChunk(codec, whole, indexed) for _ in layout.added]
        self._chunks: list[Struct | _NewChunk] = _by_leaf(footer, layout, own, self._new)
        self._written = 0

    def copy_leading(self) -> None:
        """The columns before the first utility need not wait for it."""
        self._written = min(map(self._chunks.index, self._new))
        self._writer.write(self._chunks[: self._written])

    def add(self, utilities: pa.Table) -> None:
        for i, chunk in enumerate(self._new):
            chunk.add(utilities.select([i]))
        self._awaited -= len(utilities)
        if not self._awaited:
            self._writer.write(self._chunks[self._written :])
            self._fields[f.CHUNKS] = [
                c if isinstance(c, Struct) else c.fields for c in self._chunks
            ]


def extend_parquet(
    path: Path, footer: f.Footer, codec: str, scored: Iterable[Scored], layout: Layout
) -> None:
    schema = pa.schema(utility_fields(layout))
    utilities = _Utilities(scored, schema)
    with open_eagerly(path) as out:
        writer = _Writer(out, footer, layout)
        with Background() as background:
            for group in footer.fields[f.GROUPS]:
                rows = group[f.GROUP_ROWS]
                extension = _Group(group, writer, footer, layout, codec)
                if group is footer.fields[f.GROUPS][0]:  # later, the group before keeps it busy
                    background.then(extension.copy_leading)
                for done in range(0, rows, _PIECE_ROWS):
                    background.then(extension.add, utilities.take(min(rows - done, _PIECE_ROWS)))
            utilities.finish()
        writer.finish(_encoded(schema.empty_table(), codec))
