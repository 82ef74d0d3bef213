"""A file with a row for each answer, as a source with a row for each patient and visit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from qolfast._input.coding import Coding
from qolfast._input.containers import Columns
from qolfast._input.legend import Variable
from qolfast._input.shape import Shape
from qolfast.exceptions import CellError
from qolfast.files._methods import Method
from qolfast.files._source import Batch, Source, warn_if_short


class ItemsSource(Source):
    """A visit's answers may stand anywhere in the file, so the whole of it is held."""

    def __init__(self, source: Source, method: Method, coding: Coding, shape: Shape) -> None:
        from qolfast._input.answer_rows import plan_answer_rows  # it loads pandas

        super().__init__()
        batches = [Batch(each.columns, each.numbers, each.widths) for each in source.batches()]
        warn_if_short(source, next((each for each in batches if each.widths is not None), None))
        self._numbers = np.concatenate([each.numbers for each in batches])
        whole = [
            pa.concat_arrays([each.columns.pop(at) for each in batches])
            for at in range(len(source.names))
        ]
        table, items = Columns(source.names, whole.__getitem__), method.items(coding)
        try:
            plan = method.by_one_instrument(lambda one: plan_answer_rows(table, one, shape, items))
        except CellError as error:
            error.place = source.place(int(self._numbers[error.row]))
            raise
        self.names = [str(taken.name) for taken in plan.columns]
        self.items = dict(zip(self.names[2:], plan.items, strict=False))  # by dimension
        self._rows = {str(name): rows for name, _, rows in plan.columns}
        columns = {
            i: whole[at].take(pa.array(rows, mask=rows < 0))
            for i, (_, at, rows) in enumerate(plan.columns)
        }
        self._batch = Batch(columns, self._numbers[plan.columns[0].rows])
        for i, (name, at, _) in enumerate(plan.columns):
            if (declared := source.variables.get(at)) is not None:
                own = name == source.names[at]
                self.variables[i] = declared if own else Variable(None, *declared[1:3])
        self.typed, self.decimal, self.unit = source.typed, source.decimal, source.unit
        self.may_hide_numbers, self.close = source.may_hide_numbers, source.close
        self.row_count = len(self._batch)

    def batches(
        self, only: Sequence[int] | None = None, *, keep_empty: bool = False
    ) -> Iterator[Batch]:
        yield self._batch

    def number_of(self, row: int, column: object) -> int:
        """The line or row of the file that a cell is from."""
        at = self._rows[str(column)][row] if column in self._rows else -1
        return int(self._batch.numbers[row] if at < 0 else self._numbers[at])
