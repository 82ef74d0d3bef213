"""Finds the row of column names below whatever titles and notes a file begins with."""

from __future__ import annotations

import re
import statistics
from collections.abc import Sequence

from qolfast._input.cells import MISSING_WORDS
from qolfast._input.containers import Columns
from qolfast._input.exports import are_import_ids, extra_header_rows
from qolfast.files._source import Rank

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,:/ -]*")


def find_header(rows: Sequence[Sequence[str]], rank: Rank | None) -> tuple[int, int] | None:
    """The header's position among a table's first ``rows`` and its rank; None if all are empty.

    The header is the first row that is about as full as the data and is mostly words, unless
    ``rank`` prefers another such row.
    """
    filled = [[text for cell in row if (text := cell.strip())] for row in rows]
    used = [i for i, cells in enumerate(filled) if cells]
    if not used:
        return None
    for i in used:
        below = rows[i + 1 : i + 3]
        if (below[1:] and are_import_ids(below[1])) or _has_questions_below(rows[i], below):
            return i, 0 if rank is None else max(map(rank, rows[i : i + 2]))
    words = {i: sum(not _NUMBER.fullmatch(cell) for cell in filled[i]) for i in used}
    # Notes are at the top, so the later rows tell how wide the table is.
    usual = statistics.median_high(len(filled[i]) for i in used[len(used) // 2 :])
    wide = [i for i in used if 2 * len(filled[i]) > usual]
    worded = [i for i in wide if 2 * words[i] >= len(filled[i])]
    first = worded[0] if worded and worded[0] == wide[0] else _after_gap(wide, worded, filled)
    # Group names stand over some of the columns, and the real names over all.
    while (
        first + 1 in words
        and words[first] == len(filled[first]) < len(filled[first + 1]) == words[first + 1]
    ):
        first += 1
    first = _below_notes(first, wide, filled, words)
    # Some columns have no name, so that the header is not as full as the data.
    if first - 1 in words and words[first] < len(filled[first]) and first + 1 in words:
        above, names = rows[first - 1], filled[first - 1]
        spread = not all(cell.strip() for cell in above[: len(names)])
        if spread and words[first - 1] == len(names) > 1 and 2 * len(names) >= usual:
            first -= _numbers_at(rows[first]) == _numbers_at(rows[first + 1])
    if rank is None:
        return first, 0
    ranks = {
        i: rank(rows[i]) for i in (first, *used) if 2 * len(filled[i]) >= usual or words[i] > 1
    }
    # In data, a cell such as "EQ-5D-5L" looks like a column of codes, but it comes again.
    for i in [i for i, ranked in ranks.items() if ranked == 1 and i != first]:
        others = (j for j in ranks if j != i and ranks[j] and len(rows[j]) == len(rows[i]))
        if any(a == b and rank([a]) for j in others for a, b in zip(rows[i], rows[j], strict=True)):
            ranks = {j: ranked * (ranked > 1 or j <= first) for j, ranked in ranks.items()}
            break
    # A note such as "State,Ohio" can rank too, but it does not span the table.
    span = statistics.median_high(len(rows[i]) for i in used[len(used) // 2 :])
    best = max(ranks, key=lambda i: (ranks[i], ranks[i] > 0 and len(rows[i]) >= span))
    return best, ranks[best]


def _has_questions_below(names: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    table = Columns(names, lambda at: [row[at] for row in below if at < len(row)])
    return extra_header_rows(table, names) > 0


def _numbers_at(row: Sequence[str]) -> list[int]:
    return [at for at, cell in enumerate(row) if _NUMBER.fullmatch(cell.strip())]


def _below_notes(
    first: int, wide: list[int], filled: list[list[str]], words: dict[int, int]
) -> int:
    """A note can be nearly as wide as the table. Then a narrow row parts it from a fuller one,
    which is the last with no number in it.
    """
    numbered = next((i for i in words if i >= first and words[i] < len(filled[i])), first)
    last = numbered - 1
    if last - first < 2 or last - 1 in wide or len(filled[last]) <= len(filled[first]):
        return first
    are_names = len(set(filled[last])) == len(filled[last])
    return last if are_names and MISSING_WORDS.isdisjoint(map(str.lower, filled[last])) else first


def _after_gap(wide: list[int], worded: list[int], filled: list[list[str]]) -> int:
    """A row of words that follows an empty row, else the first wide row."""
    return next((i for i in worded if not filled[i - 1]), wide[0])


def looks_like_data(names: Sequence[str]) -> bool:
    """Whether a supposed header is mostly numbers."""
    cells = [text for name in names if (text := name.strip())]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)
