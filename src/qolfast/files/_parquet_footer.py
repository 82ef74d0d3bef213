"""A Parquet file's footer, and where it says that each part of the file lies.

The field ids are those of parquet.thrift in the format's specification.
"""

from __future__ import annotations

import struct
from itertools import pairwise
from typing import IO

import pyarrow as pa
from thrift.Thrift import TException

from qolfast.files._thrift import Struct, decode

MAGIC = b"PAR1"
# FileMetaData
SCHEMA, ROWS, GROUPS, KEY_VALUES, COLUMN_ORDERS = 2, 3, 4, 5, 7
# SchemaElement
CHILDREN = 5
# RowGroup
CHUNKS, GROUP_BYTES, GROUP_ROWS, SORTED_BY, GROUP_START, GROUP_PACKED, ORDINAL = range(1, 8)
# ColumnChunk
ELSEWHERE, FILE_OFFSET, ABOUT = 1, 2, 3
OFFSET_INDEX, OFFSET_INDEX_BYTES, COLUMN_INDEX, COLUMN_INDEX_BYTES = 4, 5, 6, 7
# ColumnMetaData
VALUES, BYTES, PACKED, DATA_PAGE, INDEX_PAGE, DICTIONARY_PAGE = 5, 6, 7, 9, 10, 11
STATISTICS, PAGE_COUNTS, BLOOM, BLOOM_BYTES, SIZES, _GEOSPATIAL = range(12, 18)
# OffsetIndex, PageLocation, SortingColumn and KeyValue
PAGES = PAGE_START = SORTED_COLUMN = KEY = 1
VALUE = 2

# Decoded, a footer takes some 40 times its size.
_LARGEST_FOOTER = 2**22
_COPY_BYTES = 2**20
_MALFORMED = (TException, struct.error, LookupError, TypeError, ValueError, RecursionError)


class Unusual(Exception):
    """The file's parts cannot safely be moved."""


def start_of(chunk: Struct) -> int:
    """Some writers give 0 for a page that does not exist."""
    about = chunk[ABOUT]
    return int(min(about[page] for page in (DATA_PAGE, DICTIONARY_PAGE) if about.get(page)))


class Footer:
    """``fields`` is the FileMetaData, less its empty row groups."""

    def __init__(self, file: pa.NativeFile) -> None:
        self.file = file
        tail = file.size() - 8
        size = int.from_bytes(file.read_at(4, tail), "little")
        if size > _LARGEST_FOOTER:
            raise Unusual
        try:
            self.fields = decode(file.read_at(size, tail - size))
            self.fields[GROUPS] = [group for group in self.fields[GROUPS] if group[GROUP_ROWS]]
            self.columns = self._columns()
            parts = sorted(self._parts())
        except _MALFORMED as error:
            raise Unusual from error
        # A part is taken to reach the next: some writers understate its size, or give none.
        self._ends = {}
        for (start, stated), (end, _) in pairwise([*parts, (tail - size, 0)]):
            if start < len(MAGIC) or stated < 0 or end - start < max(stated, 1):
                raise Unusual
            self._ends[start] = end

    def _columns(self) -> list[tuple[list[Struct], range]]:
        """For each top-level column, its schema elements and its leaves."""
        elements, columns, leaves = iter(self.fields[SCHEMA][1:]), [], 0
        for first in elements:
            tree, awaited = [first], first.get(CHILDREN, 0)
            while awaited and (element := next(elements, None)) is not None:
                tree.append(element)
                awaited += element.get(CHILDREN, 0) - 1
            count = sum(not element.get(CHILDREN) for element in tree)
            columns.append((tree, range(leaves, leaves := leaves + count)))
        counts = {len(group[CHUNKS]) for group in self.fields[GROUPS]}
        if COLUMN_ORDERS in self.fields:
            counts.add(len(self.fields[COLUMN_ORDERS]))
        if counts - {leaves} or len(columns) != self.fields[SCHEMA][0][CHILDREN]:
            raise Unusual
        return columns

    def _parts(self) -> list[tuple[int, int]]:
        """Each start and stated size. A later field is for encryption, or may be an offset."""
        groups, parts = self.fields[GROUPS], []
        rows = [group[GROUP_ROWS] for group in groups]
        if max(self.fields) > COLUMN_ORDERS or sum(rows) != self.fields[ROWS] or min([0, *rows]):
            raise Unusual
        for group in groups:
            for chunk in group[CHUNKS]:
                about = chunk[ABOUT]
                known = max(group) <= ORDINAL and max(chunk) <= COLUMN_INDEX_BYTES
                if not known or max(about) > _GEOSPATIAL or BYTES not in about:
                    raise Unusual
                if chunk.get(ELSEWHERE) or about.get(INDEX_PAGE, 0) > 0:
                    raise Unusual
                parts.append((start_of(chunk), about[PACKED]))
                parts += [
                    (owner[start], owner.get(size, 0))
                    for owner, start, size in (
                        (chunk, OFFSET_INDEX, OFFSET_INDEX_BYTES),
                        (chunk, COLUMN_INDEX, COLUMN_INDEX_BYTES),
                        (about, BLOOM, BLOOM_BYTES),
                    )
                    if start in owner
                ]
        return parts

    def read(self, start: int) -> bytes:
        """The part that begins at ``start``."""
        content: bytes = self.file.read_at(self._ends[start] - start, start)
        return content

    def copy(self, start: int, out: IO[bytes]) -> int:
        """Copy the part that begins at ``start``, and return where it begins in ``out``."""
        moved, end = out.tell(), self._ends[start]
        for at in range(start, end, _COPY_BYTES):
            out.write(self.file.read_at(min(_COPY_BYTES, end - at), at))
        return moved
