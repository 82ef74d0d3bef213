"""Every set of the R packages eq5d, eq5dsuite and SF6Dvalues. peers.R wrote their numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast._catalogue.eq5d_names import eq5d_id, eq5d_names

PEERS = pd.read_csv(Path(__file__).with_name("peers.csv"), keep_default_na=False)
NUMBERS = ["at1", "at2", "at3", "at4", "at5", "at6", "mean"]
INSTRUMENTS = {"3L": "eq5d3l", "5L": "eq5d5l", "Y3L": "eq5dy3l"}
SUITE_STEMS = {
    ("3L", "CN"): "cn-2018",
    ("3L", "NL_2006"): "nl",
    ("3L", "SI_VAS"): "si-vas-2020",
    ("5L", "SE_2020"): "se",
}
SF6D = {
    ("SF-12", "uk"): "sf6d12-uk",
    ("SF-36", "uk"): "sf6d-uk-2002",
    ("SF-36", "oz"): "sf6d-au",
    ("SF-36", "hk"): "sf6d-hk",
    ("SF-36", "erum"): "sf6d-uk-episodic",
    ("SF-36", "spain"): "sf6d-es",
    ("SF-36", "portugal"): "sf6d-pt",
}
EXACT = 2e-7  # eq5dsuite keeps some sets in single precision
# The largest difference on any state, where a package rounds otherwise.
ROUNDING = {
    "eq5d": {
        "eq5d3l-ar": 0.004,
        "eq5d5l-nl": 0.0018,
        "eq5d5l-no": 0.0007,
        "eq5d3l-no-reverse-crosswalk": 0.0007,
        "eq5d3l-nl-reverse-crosswalk": 0.0009,
        "eq5d5l-us-crosswalk": 0.0009,
    },
    "eq5dsuite": {
        "eq5d3l-au": 0.001,
        "eq5d3l-pt": 0.00051,
        "eq5d3l-us": 0.0072,
        "eq5d5l-be": 0.0017,
        "eq5d5l-in": 0.00003,
        "eq5d5l-ir": 0.0029,
        "eq5d5l-jp": 0.0002,
        "eq5d5l-no": 0.0007,
        "eq5d5l-pe": 0.00053,
        "eq5d5l-ph": 0.00002,
        "eq5d5l-se": 0.0005,
        "eq5d5l-uy": 0.0002,
        "eq5dy3l-br": 0.0005,
        "eq5dy3l-id": 0.0003,
    },
    "SF6Dvalues": {},
}


# What eq5dsuite has in place of our value, by the cause that each set's notes record.
SUITE_DEPARTURES = {
    "eq5d5l-de": lambda state, ours: ours[state] + (0.02 if state[4] == "4" else 0),
    "eq5d3l-lk": lambda state, ours: ours[{"11331": "13331"}.get(state, state)],
    "eq5d3l-jo": lambda state, ours: ours[{"22121": "22122", "31131": "31132"}.get(state, state)],
    "eq5d3l-se": lambda state, ours: 1 if state == "11111" else ours[state],
    "eq5dy3l-cn": lambda state, ours: ours[state] - 0.158 * ("3" in state and state != "33333"),
}


def fingerprint(values):
    n = len(values)
    weights = np.arange(1, n + 1) * 7919 % 1009 + 1
    places = np.floor((n - 1) * np.array([0, 0.13, 0.37, 0.58, 0.81, 1])).astype(int)
    return [*values[places], np.average(values, weights=weights)]


def our_id(row):
    """For eq5dsuite's crosswalks, that of the 3L set."""
    if row.package == "eq5d":
        kind, _, method = row.type.partition(" ")
        return eq5d_id(row.version, kind, row.name, method or "VH")
    if row.package == "SF6Dvalues":
        return SF6D[row.version, row.name]
    version = "3L" if row.type == "CW" else row.version
    stem = row.name.removesuffix("_TTO").lower().replace("_", "-")
    return f"{INSTRUMENTS[version]}-{SUITE_STEMS.get((version, row.name), stem)}"


def as_eq5dsuite_has_it(chosen):
    states = [
        "".join(str(x + 1) for x in levels) for levels in np.ndindex(chosen.instrument.levels)
    ]
    ours = dict(zip(states, chosen.values(), strict=True))
    values = [SUITE_DEPARTURES[chosen.id](state, ours) for state in states]
    return qf.ValueSet.from_dict(
        {
            "format": 1,
            "id": "altered",
            "instrument": chosen.instrument,
            "model": {"type": "table", "values": values},
        }
    )


@pytest.mark.parametrize(
    "row", list(PEERS.itertuples()), ids=lambda r: f"{r.package}-{r.version}-{r.type}-{r.name}"
)
def test_agrees_with_the_package(row):
    id = our_id(row)
    chosen = qf.value_set(id)
    # The published crosswalk tables were rounded to four decimals and then to three.
    printed = 0.00055 if id.endswith("-crosswalk") and row.type == "CW" else 0
    tolerance = ROUNDING[row.package].get(id, printed) + EXACT
    if row.package == "eq5dsuite" and id in SUITE_DEPARTURES:
        chosen = as_eq5dsuite_has_it(chosen)
    if row.package == "eq5dsuite" and row.type == "CW":
        chosen = qf.mapping.crosswalk(chosen)
    expected = [getattr(row, name) for name in NUMBERS]
    np.testing.assert_allclose(fingerprint(chosen.values()), expected, rtol=0, atol=tolerance)


def test_the_packages_are_covered():
    counts = PEERS.groupby(["package", "version", "type"]).size()
    assert counts["eq5d"].to_dict() == {
        ("3L", "RCW"): 49,
        ("3L", "RCW EQ"): 4,
        ("3L", "TTO"): 33,
        ("3L", "VAS"): 11,
        ("5L", "CW"): 13,
        ("5L", "VT"): 49,
        ("Y3L", "IVP"): 13,
    }
    assert counts["eq5dsuite"].sum() == 93 + 40


@pytest.mark.parametrize(
    "id",
    [
        "eq5d5l-de",
        "eq5d5l-ir",
        "eq5d5l-nl",
        "eq5d5l-be",
        "eq5d3l-cn",
        "eq5d3l-lk",
        "eq5d3l-si-vas",
        "eq5d3l-jo",
        "eq5d3l-se",
        "eq5d3l-us",
        "eq5d3l-ar",
        "eq5dy3l-cn",
    ],
)
def test_each_disagreement_is_recorded_beside_its_set(id):
    document = qf.value_set(id).to_dict()
    settled = any(note.startswith("Settled:") for note in document.get("notes", ()))
    assert settled != ("unsettled" in document)


def test_eq5d_names_are_listed_as_that_package_spells_them():
    theirs = PEERS[(PEERS.package == "eq5d") & (PEERS.type != "RCW EQ")]
    ours = {row[:3]: row[3] for row in eq5d_names()}
    assert all(ours[r.version, r.type, r.name] == our_id(r) for r in theirs.itertuples())


def test_eq5d_names_in_other_spellings():
    assert eq5d_id("Y", None, "hong kong") == "eq5dy3l-hk"
    assert eq5d_id("3L", "TTO", "United States") == "eq5d3l-us"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("5L", "VT", "Sweden"), "one of Sweden_2020, Sweden_2022, not 'Sweden'"),
        (("5L", "VT", "Atlantis"), "Australia, Belgium"),
        (("5L", "TTO", "UK"), "type must be VT, CW"),
        (("4L", "TTO", "UK"), "version must be"),
        (("3L", "RCW", "UK", "EQ"), "England, Germany, Netherlands, USA"),
    ],
)
def test_unknown_eq5d_names(arguments, message):
    with pytest.raises(ValueError, match=message):
        eq5d_id(*arguments)
