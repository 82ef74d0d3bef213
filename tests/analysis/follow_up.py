"""Simulated trials with deaths, sites and missing visits, and R's analyses of them."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

DESIGN = {"id": "id", "time": "t", "group": "arm"}


def simulate(patients, seed, *, visits=4, deaths=False, sites=0, gaps=0.25):
    """Utilities are skewed, with a ceiling. Those who were worse at baseline miss more visits."""
    rng = np.random.default_rng(seed)
    times, new = np.linspace(0, 1, visits), np.arange(patients) % 2
    site, age = np.arange(patients) % (sites or 2), rng.normal(60, 10, patients)
    health = rng.normal(0, 0.13, patients) - 0.004 * (age - 60)
    later = 0.06 * new + (rng.normal(0, 0.05, sites)[site] if sites else 0)
    noise = 0.15 - rng.gamma(4, 0.0375, (patients, visits))
    u = np.minimum(0.7 + health[:, None] + later[:, None] * (times > 0) + noise, 1)
    risk = deaths * np.where(new, 0.1, 0.2) * np.where(health < 0, 1.5, 0.5)
    death = np.where(rng.random(patients) < risk, rng.random(patients), np.nan)
    chance = gaps * np.where(u[:, :1] < 0.7, 1.4, 0.6) * (times > 0)
    u[(rng.random(u.shape) < chance) | (times >= death[:, None])] = np.nan
    arm = pd.Categorical.from_codes(new, ["control", "new"])
    each = {"id": np.arange(patients), "arm": arm, "site": site, "age": age, "death": death}
    columns = {name: values.repeat(visits) for name, values in each.items()}
    return pd.DataFrame(columns | {"t": np.tile(times, patients), "utility": u.ravel()})


def by_patient(trial):
    """Each patient's baseline and QALYs, by NumPy's trapezium rule."""
    u = trial.pivot(index="id", columns="t", values="utility")
    patients = trial.groupby("id")[["arm", "site", "age", "death"]].first()
    dead = u.columns.to_numpy() >= patients[["death"]].to_numpy()
    times = np.where(dead, patients[["death"]], u.columns)
    return patients.assign(u0=u[0], qaly=np.trapezoid(np.where(dead, 0, u), times))


def in_r(trial, folder, *analyses):
    """By analysis of follow_up.R: its estimates, standard errors and seconds."""
    trial.to_csv(path := Path(folder, "trial.csv"), index=False)
    command = ["Rscript", Path(__file__).with_suffix(".R"), path, *analyses]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
