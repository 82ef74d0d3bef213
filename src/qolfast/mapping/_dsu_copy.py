"""The user's copies of the NICE DSU's tables, kept so that they need be named only once."""

from __future__ import annotations

import os
from pathlib import Path

from qolfast._input.instruments import Instrument
from qolfast._system.home import usual_folder


def kept_path(instrument: Instrument) -> Path:
    """Where the table that maps this version's answers is kept, if one is."""
    folder = os.environ.get("QOLFAST_DSU_TABLES") or usual_folder("dsu")
    return Path(folder, f"from-{instrument.name}")
