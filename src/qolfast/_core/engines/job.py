"""What a worker needs in order to score a batch, settled before any row is read."""

from __future__ import annotations

from typing import Any

import numpy as np

from qolfast._core.selection import Selection
from qolfast._input.coding import Coding


class Job:
    """Value sets travel whole, so workers need no copy of a user's file."""

    def __init__(self, headers: list[Any], selection: Selection, coding: Coding) -> None:
        self.selection, self.coding = selection, coding
        self.names = selection.names  # of the results, if there are several
        self.reads = [headers[at] for at in selection.reads(headers, coding)]
        # Scoring no rows raises now whatever is wrong with the arguments.
        self(dict.fromkeys(headers, np.empty(0)))

    def __call__(self, table: Any) -> Any:
        # The engine already runs a task on every core.
        return self.selection.score(table, self.coding, None, 1)
