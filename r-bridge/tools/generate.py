"""Copies into the R package all that it takes from the Python one, so that it scores on its own.

python r-bridge/tools/generate.py           write the copy
python r-bridge/tools/generate.py --check   list what is stale in it, and exit with 1 if any is
"""

from __future__ import annotations

import json
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import qolfast as qf
from qolfast._catalogue import catalogue, countries, crosswalks, eq5d_names
from qolfast._core.listing import entries
from qolfast._core.qaly import discount, slips
from qolfast._input import cells, columns, guards, headers, hints, names, rivals, words
from qolfast._input.instruments import INSTRUMENTS
from qolfast.rbridge._compiled import constants_of, keys_of, tables_of
from qolfast.rbridge._states import LONGEST_RECORD

PACKAGE = Path(__file__).resolve().parents[1]
SOURCE = Path(qf.__file__).parent
NOTICE = "Written by tools/generate.py from the Python package. Do not edit."
KERNELS = ("curve.h", "nested.h", "steps.h")  # each with the headers that it includes
TABLES = "inst/tables"
# The crosswalk tables that were published from a spreadsheet, which rounded the 3L values to three
# decimals, and the result to four and then to three. This gives every one of their entries.
ROUNDED_TWICE = ("de", "dk", "es", "jp", "nl", "uk", "us")
# The eq5d package rounds 19 of this set's 20 exact halves up, and R's round() agrees on only 10.
HALVES_UP = ("eq5d3l-se",)


def in_r(value: Any, depth: int = 0) -> str:
    """R code in ASCII: a mapping is a list, and a list a vector unless it holds lists."""
    if value is None:
        return "NA"
    if isinstance(value, str):
        return json.dumps(value)
    if isinstance(value, int):
        return f"{value}L"
    if isinstance(value, float):  # R may be a bit off in reading a decimal
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else value.hex()
    if isinstance(value, Mapping):
        items = [f"{json.dumps(key)} = {in_r(item, depth + 1)}" for key, item in value.items()]
        if depth > 1:
            return f"list({', '.join(items)})"
        indent = "\n" + "  " * depth
        return f"list({','.join(f'{indent}  {item}' for item in items)}{indent})"
    nested = any(isinstance(item, list | tuple) for item in value)
    return f"{'list' if nested else 'c'}({', '.join(in_r(item, 2) for item in value)})"


def packed(tables: list[Any]) -> bytes:
    """What read_tables() in R/catalogue.R reads, before compression.

    Each table is its length and decimals as int32, then its entries with their bytes in planes.
    Entries that are exact decimals are stored as the steps between them, in int32; others, with
    -1 decimals, as doubles.
    """
    parts = []
    for table in tables:
        decimals, entries = -1, table.astype("<f8")
        for places in range(9):
            units = np.round(table * 10.0**places)
            if np.abs(units).max() < 2**30 and np.array_equal(units / 10.0**places, table):
                decimals, entries = places, np.diff(units, prepend=0).astype("<i4")
                break
        planes = entries.view(np.uint8).reshape(len(table), -1).T
        parts += [np.array([len(table), decimals], "<i4").tobytes(), planes.tobytes()]
    return b"".join(parts)


def half_up(values: Any, decimals: int) -> Any:
    units = np.floor(np.abs(values) * 10**decimals + 0.5 + 1e-7)
    return np.sign(values) * units / 10**decimals + 0.0


def as_published(country: str) -> Any:
    three_levels = half_up(qf.value_set(f"eq5d3l-{country}").values(), 3)
    return half_up(half_up(crosswalks.mapped(three_levels), 4), 3)


def schemes(instrument: str, size: int) -> list[list[str]]:
    """For each public way of naming the columns, a pattern of each dimension's names."""
    found = list(names.SCHEMES.get(instrument, {}).values())
    if stems := names.NUMBERED.get(instrument, "").split():
        found.append(tuple(" ".join(f"{stem}{n + 1}" for stem in stems) for n in range(size)))

    def pattern(spelt: str) -> str:
        bare = map(headers.squash, unicodedata.normalize("NFD", spelt).split())
        return "|".join(dict.fromkeys([*spelt.split(), *bare]))

    return [list(map(pattern, scheme)) for scheme in found]


def instruments(sets: list[qf.ValueSet]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, instrument in INSTRUMENTS.items():
        found[name] = {
            "name": name,
            "dimensions": instrument.dimensions,
            "levels": instrument.levels,
            **({} if instrument.worst_level is None else {"worst": instrument.worst_level}),
            "aliases": list(lookup := columns.finder(instrument)._lookup),
            "aliased": list(lookup.values()),
            "schemes": schemes(name, len(instrument.levels)),
            "other_forms": [
                sign
                for count, sign in names.FORMS.items()
                if name.startswith("eq5d") and count != instrument.levels[0]
            ],
            "words": words.levels_of_words(instrument),
            "shorter": guards._SHORTER.get(name, ()),
            "longer": dict(zip(("levels", "advice"), hints._LONGER.get(name, ()), strict=False)),
            "keys": {
                str(len(tables_of(each))): keys_of(each)
                for each in sets
                if each.instrument == instrument
            },
        }
    return found


def listing() -> dict[str, Any]:
    published = set(catalogue.ids())  # and not those in the user's own folder
    rows = [entry._asdict() for entry in entries() if entry.id in published]
    return {
        row["id"]: {key: item for key, item in row.items() if key != "id" and item is not None}
        for row in rows
    }


def eq5d_sets() -> dict[str, Any]:
    kinds = [(*kind, "VH") for kind in eq5d_names._PATTERNS] + [("3L", "RCW", "EQ")]
    return {" ".join(kind): eq5d_names._ids(*kind) for kind in kinds}


def r_data(sets: list[qf.ValueSet]) -> str:
    objects = {
        "instruments": instruments(sets),
        "set_constants": {
            each.id: constants_of(each)
            for each in sets
            if len(tables_of(each)) > 1 or each.instrument.worst_level == 0
        },
        "listed_columns": list(entries()[0]._fields),
        "listed_sets": listing(),
        "eq5d_sets": eq5d_sets(),
        "country_codes": countries._CODES,
        "reading": {
            "missing_words": sorted(cells.MISSING_WORDS),
            "severity_words": sorted(words._WORDS),
            "negations": words._NEGATIONS,
            "header_word": headers._WORD,
            "longest_header": headers._LONGEST_HEADER,
            "longest_name": headers._LONGEST_NAME_IN_WORDS,
            "family": columns._FAMILY,
            "code_name": columns._CODE_NAME,
            "code_word": columns._CODE_WORD,
            "usual_code_names": columns._USUAL_CODE_NAMES,
            "large_sample": guards._LARGE_SAMPLE,
            "first_look": rivals._FIRST_LOOK,
            "longest_record": LONGEST_RECORD,
            "marks": "|".join(names.MARKS.values()),
        },
        "qaly_limits": {
            "least": slips._LEAST,
            "greatest": slips._GREATEST,
            "least_usual": slips._LEAST_USUAL,
            "greatest_usual": slips._GREATEST_USUAL,
            "lifetime": slips.LIFETIME,
            "latest_start": slips.LATEST_USUAL_START,
            "notable_error": discount._NOTABLE_ERROR,
        },
    }
    code = "\n\n".join(f"{name} <- {in_r(value)}" for name, value in objects.items())
    return f"# {NOTICE}\n\n{code}\n"


def c_data() -> str:
    missing = ", ".join(map(json.dumps, sorted(cells.MISSING_WORDS)))
    return (
        f"/* {NOTICE} */\n"
        f"#define MISSING_WORDS {missing}\n"
        f"#define LARGE_SAMPLE {guards._LARGE_SAMPLE}\n"
    )


def contents() -> Iterator[tuple[str, bytes]]:
    """Each file's path in the package, and what it holds before any compression."""
    sets = [qf.value_set(id) for id in catalogue.ids()]
    yield "R/generated.R", r_data(sets).encode("ascii")
    yield "src/generated.h", c_data().encode("ascii")
    yield "inst/include/qolfast.h", (SOURCE / "include" / "qolfast.h").read_bytes()
    kernels = list(KERNELS)
    for name in kernels:
        text = (SOURCE / "_kernels" / name).read_text(encoding="utf-8")
        included = set(re.findall(r'#include "(.+)"', text))
        kernels += sorted(included - {*kernels, "qolfast.h"})
        yield f"src/kernels/{name}", text.encode()
    for each in sets:
        yield f"{TABLES}/{each.id}.z", packed(tables_of(each))
    for country in ROUNDED_TWICE:
        yield f"{TABLES}/eq5d5l-{country}-crosswalk_3.z", packed([as_published(country)])
    for id in HALVES_UP:
        yield f"{TABLES}/{id}_3.z", packed([half_up(qf.value_set(id).values(), 3)])


def stale(package: Path = PACKAGE) -> dict[str, bytes | None]:
    """What each file that differs should hold; None if it should not be there."""
    wanted = dict(contents())
    found: dict[str, bytes | None] = {
        name: None
        for folder in (TABLES, "src/kernels")
        for path in (package / folder).glob("*")
        if (name := f"{folder}/{path.name}") not in wanted
    }
    for name, content in wanted.items():
        path = package / name
        # Compared unpacked, because releases of zlib compress differently.
        unpack = zlib.decompress if name.endswith(".z") else bytes
        if not path.exists() or unpack(path.read_bytes()) != content:
            found[name] = content
    return found


def main(arguments: list[str]) -> int:
    if arguments not in ([], ["--check"]):
        print(__doc__, file=sys.stderr)
        return 2
    found = stale()
    if arguments:
        for name in found:
            print(f"stale: r-bridge/{name}")
        if found:
            print("Run: python r-bridge/tools/generate.py")
        return int(bool(found))
    for name, content in found.items():
        path = PACKAGE / name
        if content is None:
            path.unlink()
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(zlib.compress(content, 9) if name.endswith(".z") else content)
    print(f"files changed: {len(found)}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
