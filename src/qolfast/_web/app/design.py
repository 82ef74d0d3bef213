"""The trial's design, for the report: its visits, arms and times."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from qolfast._input.cells import cell_text
from qolfast._input.labels import factorize
from qolfast._input.visits import order_visits
from qolfast._web.app.messages import CHOICES, Heard, listening
from qolfast._web.app.pickers import Form, given
from qolfast._web.app.plan import Plan
from qolfast._web.app.uploads import Upload

if TYPE_CHECKING:
    import pandas as pd

UNITS = ("years", "months", "weeks", "days")
_COLUMNS = ("group", "vas", "years", "death")


@dataclass
class Design:
    """``options`` are the report's own. ``error`` says why one of them cannot be used."""

    options: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    visits: list[str] = field(default_factory=list)
    of_visits: Heard = field(default_factory=Heard)


def _visits(frame: pd.DataFrame, options: dict[str, Any]) -> tuple[list[str], Heard]:
    labels: list[str] = []
    with listening() as heard:
        patient = factorize(frame[options["id"]])[0] if "id" in options else np.arange(len(frame))
        blank = frame[options["time"]].isna().to_numpy()
        _, order = order_visits(frame, options["time"], patient, options.get("visits"), blank)
        labels = [cell_text(label) for label in order]
    return labels, heard


def make_design(form: Form, frame: pd.DataFrame, plan: Plan, upload: Upload) -> Design:
    options: dict[str, Any] = {role: plan.shown.get(role) for role in ("id", "time")}
    if plan.shape == "items":
        options = {}  # the plan has them, if they are not the usual ones
    options |= {name: form.choice(name, frame.columns) for name in _COLUMNS}
    options |= {name: form.items(name) for name in ("visits", "vas_missing")}
    options |= {
        "reference": form.text("reference"),
        "unit": form.choice("unit", UNITS),
        "impute": form.choice("impute", CHOICES["impute"].keys() - {"nan"}),
    }
    with listening() as heard:
        options |= {name: form.number(name) for name in ("discount", "horizon")}
    design = Design(given(options), heard.error)
    if plan.shape != "wide" and plan.shown["time"]:
        by = given(
            {role: plan.shown[role] for role in ("id", "time")} | {"visits": options["visits"]}
        )
        design.visits, design.of_visits = upload.keep("visits", by, lambda: _visits(frame, by))
    return design
