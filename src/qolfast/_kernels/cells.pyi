from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

def read_objects(
    items: list[object], codes: NDArray[np.float64], interpret: Callable[[object], object]
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...
