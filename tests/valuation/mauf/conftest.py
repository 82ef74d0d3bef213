import json
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[2] / "docs" / "examples"


@pytest.fixture
def attributes():
    """The paper's Table 3 and corner disutilities."""
    return pd.read_csv(EXAMPLES / "hui3_jp_attributes.csv")


@pytest.fixture
def markers():
    """The paper's Table 2."""
    return pd.read_csv(EXAMPLES / "hui3_jp_markers.csv")


@pytest.fixture
def modelling():
    return pd.read_csv(HERE / "modelling.csv.gz")


@pytest.fixture
def direct():
    return pd.read_csv(HERE / "direct.csv.gz")


@pytest.fixture
def reference():
    """From reference.R."""
    return json.loads((HERE / "reference.json").read_text(encoding="utf-8"))
