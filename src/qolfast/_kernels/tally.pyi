from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qolfast._kernels.source import Source
from qolfast._kernels.tables import Tables

def is_within(alive: NDArray[np.uint8], before: NDArray[np.uint8]) -> bool: ...
def validate(
    source: Source, tables: Tables, read: NDArray[np.uint8], start: int, stop: int
) -> tuple[int, int]: ...
def can_wait(tables: Tables) -> bool: ...

class Backlog:
    def __init__(
        self,
        tables: Tables,
        total: NDArray[np.float64],
        last: NDArray[np.float64],
        living: NDArray[np.uint8],
        positions: NDArray[np.uint16],
        discount: tuple[float, float, bool, bool],
        step: bool,
    ) -> None: ...
    def add(
        self,
        levels: object,
        alive: object,
        before: float,
        now: float,
        check: Callable[[], None] | None,
    ) -> bool: ...
    def catch_up(self) -> None: ...

def advance(
    source: Source | None,
    tables: Tables | None,
    scored: NDArray[np.float64] | None,
    read: NDArray[np.uint8],
    before: NDArray[np.float64],
    now: NDArray[np.float64],
    death: NDArray[np.float64] | None,
    multiplier: NDArray[np.float64] | None,
    disutility: NDArray[np.float64] | None,
    total: NDArray[np.float64],
    last: NDArray[np.float64],
    own_times: bool,
    discount: tuple[float, float, bool, bool],
    step: bool,
    carry: bool,
    start: int,
    stop: int,
) -> None: ...
