import numpy as np
from numpy.typing import NDArray

def from_utilities(
    utilities: NDArray[np.float64],
    times: NDArray[np.float64],
    bounds: NDArray[np.int64] | None,
    death: NDArray[np.float64] | None,
    discount: tuple[float, float, bool, bool],
    horizon: float,
    ending: int,
    step: bool,
    gaps: int,
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> None: ...
def all_within(values: NDArray[np.float64], low: float, high: float) -> bool: ...
