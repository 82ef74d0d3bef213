import numpy as np
from numpy.typing import NDArray

from qolfast._kernels.source import Source
from qolfast._kernels.tables import Tables

FIELD_BITS: int

class Histories:
    def __init__(
        self,
        sources: tuple[Source, ...],
        tables: Tables | None,
        scored: NDArray[np.float64] | None,
        people: int,
        times: NDArray[np.float64],
        death: NDArray[np.float64] | None,
        multiplier: NDArray[np.float64],
        disutility: NDArray[np.float64],
        adjusted: bool,
        own_times: bool,
        discount: tuple[float, float, bool, bool],
        end: float,
        cut: bool,
        step: bool,
        gaps: int,
    ) -> None: ...
    def qalys(self, out: NDArray[np.float64], start: int, stop: int) -> tuple[int, int]: ...
    def count(
        self,
        shares: NDArray[np.float64],
        counts: NDArray[np.float64],
        fields: bool,
        start: int,
        stop: int,
    ) -> tuple[int, int, int, float, float]: ...
