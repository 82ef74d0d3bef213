import numpy as np
from numpy.typing import NDArray

from qolfast._kernels.source import Source

class NestedTables:
    def __init__(
        self,
        levels: tuple[int, ...],
        arrays: tuple[NDArray[np.float64], ...],
        scale: float,
        ceiling: float,
    ) -> None: ...
    @property
    def arrays(self) -> tuple[NDArray[np.float64], ...]: ...
    @property
    def product(self) -> bool: ...
    @property
    def constants(self) -> tuple[float, float, float]: ...
    @property
    def ceiling(self) -> float: ...
    def finish(self, raw: float) -> float: ...

def score(
    source: Source,
    sets: tuple[NestedTables, ...],
    out: NDArray[np.float64],
    stream: bool,
    start: int,
    stop: int,
) -> tuple[int, int]: ...
def score_chosen(
    source: Source,
    sets: tuple[NestedTables | None, ...],
    choice: NDArray[np.uint8],
    out: NDArray[np.float64],
    stream: bool,
    start: int,
    stop: int,
) -> tuple[int, int]: ...
