"""The countries in the catalogue, by the code that their ids carry."""

from __future__ import annotations

import difflib

from qolfast._input.headers import squash
from qolfast.exceptions import UsageError

# ISO 3166 alpha-2, but for uk and england. eu is reserved there, and xx is left to users.
COUNTRIES = {
    "ae": "United Arab Emirates",
    "ar": "Argentina",
    "au": "Australia",
    "be": "Belgium",
    "bm": "Bermuda",
    "br": "Brazil",
    "ca": "Canada",
    "cl": "Chile",
    "cn": "China",
    "de": "Germany",
    "dk": "Denmark",
    "ec": "Ecuador",
    "eg": "Egypt",
    "england": "England",
    "es": "Spain",
    "et": "Ethiopia",
    "eu": "Europe",
    "fi": "Finland",
    "fr": "France",
    "gh": "Ghana",
    "hk": "Hong Kong",
    "hu": "Hungary",
    "id": "Indonesia",
    "ie": "Ireland",
    "in": "India",
    "ir": "Iran",
    "it": "Italy",
    "jo": "Jordan",
    "jp": "Japan",
    "kr": "South Korea",
    "lk": "Sri Lanka",
    "ma": "Morocco",
    "mx": "Mexico",
    "my": "Malaysia",
    "nl": "Netherlands",
    "no": "Norway",
    "nz": "New Zealand",
    "pe": "Peru",
    "ph": "Philippines",
    "pk": "Pakistan",
    "pl": "Poland",
    "pt": "Portugal",
    "ro": "Romania",
    "ru": "Russia",
    "sa": "Saudi Arabia",
    "se": "Sweden",
    "sg": "Singapore",
    "si": "Slovenia",
    "th": "Thailand",
    "tn": "Tunisia",
    "tt": "Trinidad and Tobago",
    "tw": "Taiwan",
    "ug": "Uganda",
    "uk": "United Kingdom",
    "us": "United States",
    "uy": "Uruguay",
    "vn": "Vietnam",
    "xx": "Several countries",
    "zw": "Zimbabwe",
}
_CODES = (
    {code: code for code in COUNTRIES}
    | {squash(name): code for code, name in COUNTRIES.items()}
    | {"gb": "uk", "greatbritain": "uk", "korea": "kr", "thenetherlands": "nl", "uae": "ae"}
    | {"usa": "us", "unitedstatesofamerica": "us", "wepp": "xx"}
)


def find_country(name: str) -> str | None:
    """The code of a country given by code or name, in any case or spacing."""
    return _CODES.get(squash(name))


def country_code(name: str) -> str:
    """As ``find_country``, but an unknown country is an error."""
    if code := find_country(str(name)):
        return code
    alike = difflib.get_close_matches(squash(str(name)[:80]), _CODES, cutoff=0.7)
    nearest = ", ".join(dict.fromkeys(COUNTRIES[_CODES[key]] for key in alike))
    hint = f"; the nearest are {nearest}" if nearest else ""
    raise UsageError(f"no value set is for the country {name!r:.80}{hint}")
