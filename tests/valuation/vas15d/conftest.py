import json
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent


@pytest.fixture
def means():
    """The paper's Table 3, and the mean values of its Appendix A."""
    return pd.read_csv(HERE.parents[2] / "docs" / "examples" / "15d_dk_means.csv")


@pytest.fixture
def appendix():
    """Appendix A's standardised values, and each model's k_j."""
    return pd.read_csv(HERE / "appendix_a.csv")


@pytest.fixture
def ratings():
    return pd.read_csv(HERE / "simulated.csv.gz")


@pytest.fixture
def reference():
    """From reference.R."""
    return json.loads((HERE / "reference.json").read_text(encoding="utf-8"))
