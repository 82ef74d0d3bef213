"""Objects that users keep in files, and what is asked of each once it is loaded.

Run as a script under a release, this writes the files that are not there yet, and their results.
A file that is there stands for those on users' disks, so it is never written again.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import qolfast as qf
from qolfast import valuation

PICKLES = Path(__file__).with_name("pickles")
OWN = {
    "format": 1,
    "id": "comfort",
    "instrument": {"name": "comfort", "dimensions": {"sleep": 3, "pain": 4}},
    "model": {
        "type": "additive",
        "decrements": {"sleep": [0, 0.1, 0.3], "pain": [0, 0.05, 0.2, 0.6]},
        "terms": [
            {"name": "both", "decrement": 0.1, "when": {"sleep": [3], "pain": [4]}, "form": "all"}
        ],
    },
}


def states(levels):
    return np.array([[1 + (i * (j + 1)) % n for j, n in enumerate(levels)] for i in range(12)])


def of_value_set(vs):
    return {"exact": [vs.id, vs.score(states(vs.instrument.levels)).tolist()]}


def of_draws(id):
    def results(draws):
        x = states(qf.value_set(id).instrument.levels)
        exact = [len(draws), draws.correlated, draws.params.to_dict("list")]
        return {"exact": [*exact, draws.score(x).tolist()], "close": draws.mean(x).tolist()}

    return results


def of_instrument(system):
    return {"exact": [system.name, system.levels, system.labels, system.dimension("ache")]}


def of_error(error):
    return {"exact": [error.row, error.column, error.value, error.cause, error.count, error.label]}


def invalid_state():
    try:
        qf.score(pd.DataFrame({"state": ["11111", "11911"]}, ["a", "b"])["state"], "eq5d5l-dk")
    except qf.InvalidStateError as error:
        return error


def fit_mauf():
    return valuation.fit_mauf(valuation.simulate_mauf(respondents=40, seed=1), "hui3")


def comfort():
    return qf.Instrument("comfort", {"sleep": 3, "pain": 4}, {"pain": "Pain"}, {"pain": ["ache"]})


# By the file's name: what makes the object, and what gives its results.
CASES = {
    "published_value_set": (lambda: qf.value_set("eq5d5l-dk"), of_value_set),
    "own_value_set": (lambda: qf.ValueSet.from_dict(OWN), of_value_set),
    "draws": (lambda: qf.value_set("eq5d5l-dk").draws(3, seed=1), of_draws("eq5d5l-dk")),
    "draws_with_terms": (lambda: qf.value_set("eq5d5l-sg").draws(3, 1), of_draws("eq5d5l-sg")),
    "draws_multiplicative": (lambda: fit_mauf().value_set().draws(3, seed=1), of_draws("hui3-jp")),
    "instrument": (comfort, of_instrument),
    "invalid_state_error": (invalid_state, of_error),
}


def results(name, thing):
    """Those under "exact" must keep their bits; those under "close" depend on BLAS."""
    return json.loads(json.dumps({"type": type(thing).__name__, **CASES[name][1](thing)}))


if __name__ == "__main__":
    for name, (make, _) in CASES.items():
        if not (path := PICKLES / f"{name}.pickle").exists():
            thing = make()
            pickled = pickle.dumps(thing, protocol=4)
            path.with_suffix(".json").write_text(json.dumps(results(name, thing)) + "\n")
            path.write_bytes(pickled)
