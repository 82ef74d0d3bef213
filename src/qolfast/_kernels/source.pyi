from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def is_readable(array: NDArray[Any]) -> bool: ...

class Source:
    level_is_missing: bool
    def __init__(
        self,
        levels: tuple[int, ...],
        data: NDArray[Any] | Sequence[tuple[Any, ...]],
        missing: NDArray[np.float64],
    ) -> None: ...
    @property
    def size(self) -> int: ...
    def first_invalid_column(self, row: int) -> int: ...
    def has_complete_row(self, start: int, stop: int) -> bool: ...
