"""The R package eq5d names a set by version, type and country. These give its id."""

from __future__ import annotations

from functools import cache

from qolfast._catalogue import catalogue
from qolfast._catalogue.countries import COUNTRIES, find_country
from qolfast._input.headers import squash
from qolfast.exceptions import UsageError

_PATTERNS = {
    ("3L", "TTO"): "eq5d3l-{}",
    ("3L", "VAS"): "eq5d3l-{}-vas",
    ("3L", "RCW"): "eq5d3l-{}-reverse-crosswalk",
    ("5L", "VT"): "eq5d5l-{}",
    ("5L", "CW"): "eq5d5l-{}-crosswalk",
    ("Y3L", "IVP"): "eq5dy3l-{}",
}
_SPELLINGS = {"ae": "UAE", "tt": "Trinidad_and_Tobago", "uk": "UK", "us": "USA"}
_FIVE_LEVEL = {
    "Japan_cTTO": "jp",
    "Japan_DCE": "jp-dce",
    "Peru_cTTO": "pe",
    "Peru_DCE": "pe-dce",
    "Sweden_2020": "se",
    "Sweden_2022": "se-2022",
    "WePP": "xx-wepp",
}
_VARIANTS = {
    "TTO": {"Netherlands_2006": "nl", "Netherlands_2026": "nl-2026"},
    "VT": _FIVE_LEVEL,
    "RCW": _FIVE_LEVEL,
}


@cache
def _ids(version: str, type: str, method: str) -> dict[str, str]:
    """By country, as eq5d spells it. Countries that eq5d lacks for this type are included."""
    variants, known = _VARIANTS.get(type, {}), set(catalogue.ids())
    stems = variants | {
        _SPELLINGS.get(code, name.replace(" ", "")): code
        for code, name in COUNTRIES.items()
        if code not in variants.values()
    }
    pattern = _PATTERNS[version, type] + ("-2019" if (type, method) == ("RCW", "EQ") else "")
    found = {}
    for name, stem in sorted(stems.items()):
        # eq5d holds the published crosswalk tables, which for two countries are other numbers.
        for id in (pattern.format(stem), pattern.format(stem) + "-published"):
            if id in known:
                found[name] = id
    return found


def eq5d_id(version: str, type: str | None, country: str, method: str = "VH") -> str:
    """The id of the set that ``eq5d::eq5d`` would use with these arguments."""
    if version in ("Y", "Y3L"):
        version, type = "Y3L", "IVP"
    types = [known for among, known in _PATTERNS if among == version]
    if not types:
        raise UsageError(f"version must be 3L, 5L or Y3L, not {version!r}")
    if type is None or type not in types:
        raise UsageError(f"for {version}, type must be {', '.join(types)} or DSU, not {type!r}")
    if method not in ("VH", "EQ"):
        raise UsageError(f"method must be VH or EQ, not {method!r}")
    by_name = _ids(version, type, method)
    code = find_country(str(country))
    found = [id for name, id in by_name.items() if squash(name) == squash(str(country))]
    found = found or [id for id in by_name.values() if id.split("-")[1] == code]
    if len(found) != 1:
        among = [name for name, id in by_name.items() if id in found or not found]
        raise UsageError(
            f"for {version} {type}, country must be one of {', '.join(among)}, not {country!r}"
        )
    return found[0]


def eq5d_names() -> list[tuple[str, str, str, str]]:
    """(version, type, country, id) for every set that can be named in this way."""
    return [
        (version, type, country, id)
        for version, type in _PATTERNS
        for country, id in _ids(version, type, "VH").items()
    ]
