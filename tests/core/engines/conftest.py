import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from tests.files.support import DIMENSIONS, danish


@pytest.fixture(scope="package")
def responses():
    """Simulated answers with some gaps, and their Danish utilities by plain arithmetic."""
    levels = np.random.default_rng(1).integers(1, 6, (4000, 5))
    frame = pd.DataFrame(levels, columns=DIMENSIONS).reset_index(names="id")
    frame["expected"] = [danish(state) for state in levels]
    frame["sc"] = frame.sc.astype("Int64")
    frame.loc[::50, ["sc", "expected"]] = None
    frame.loc[7::90, ["ad", "expected"]] = [9, None]
    return frame


@pytest.fixture
def own_set(tmp_path):
    """A user's file, for their own instrument: 1 - 0.1 (first - 1) - 0.25 (second - 1)."""
    document = {
        "format": 1,
        "id": "mine",
        "instrument": qf.Instrument("two", {"first": 3, "second": 2}),
        "model": {"type": "additive", "decrements": {"first": [0, 0.1, 0.2], "second": [0, 0.25]}},
    }
    qf.ValueSet.from_dict(document).save(path := tmp_path / "mine.toml")
    return path
