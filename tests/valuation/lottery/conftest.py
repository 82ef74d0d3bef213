import json
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent


@pytest.fixture
def published():
    """The paper's Table II."""
    return pd.read_csv(HERE.parents[2] / "docs" / "examples" / "sf6d_es_means.csv")


@pytest.fixture
def surveys():
    return pd.read_csv(HERE / "simulated.csv.gz")


@pytest.fixture
def ple(surveys):
    return surveys[surveys.method == "ple"].drop(columns="method")


@pytest.fixture
def reference():
    """From reference.R."""
    return json.loads((HERE / "reference.json").read_text(encoding="utf-8"))
