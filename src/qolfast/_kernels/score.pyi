import numpy as np
from numpy.typing import NDArray

from qolfast._kernels.source import Source
from qolfast._kernels.tables import Tables

def score(
    source: Source,
    sets: tuple[Tables, ...],
    out: NDArray[np.float64],
    stream: bool,
    start: int,
    stop: int,
) -> tuple[int, int]: ...
def score_chosen(
    source: Source,
    sets: tuple[Tables | None, ...],
    choice: NDArray[np.uint8],
    out: NDArray[np.float64],
    stream: bool,
    start: int,
    stop: int,
) -> tuple[int, int]: ...
def levels(source: Source, out: NDArray[np.int8], start: int, stop: int) -> tuple[int, int]: ...
def highest(
    source: Source,
    chosen: NDArray[np.uint8] | None,
    enough: bytes,
    seen: bytearray,
    start: int,
    stop: int,
) -> int: ...

ZERO: int
INVALID_CELL: int
