import numpy as np
from numpy.typing import NDArray

from qolfast._kernels.source import Source
from qolfast._kernels.tables import Tables

def from_levels(
    sources: tuple[Source, ...],
    tables: Tables,
    times: NDArray[np.float64],
    death: NDArray[np.float64] | None,
    discount: tuple[float, float, bool, bool],
    step: bool,
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> tuple[int, int]: ...
