"""The pages that need no file. Each gives what its template shows."""

from __future__ import annotations

from typing import Any

from qolfast import analysis, population
from qolfast._core.listing import entries
from qolfast._core.value_set import by_id
from qolfast._input.instruments import INSTRUMENTS
from qolfast._input.numbering import direction, numbered
from qolfast._web.app.messages import listening
from qolfast._web.app.pickers import TITLES, Form, SetPicker, alike, country_of
from qolfast.analysis._report.blocks import Picture

_COMPARED = 4
_RULES = {"nice": "NICE (England)", "netherlands": "Netherlands", "norway": "Norway"}


def one_state(form: Form) -> dict[str, Any]:
    instrument = INSTRUMENTS[form.choice("form", TITLES, "eq5d5l")]
    scales = [
        alike(numbered(level, instrument, j) for level in range(1, count + 1))
        for j, count in enumerate(instrument.levels)
    ]
    levels = [
        form.choice(f"level.{key}", scale, next(iter(scale)))
        for key, scale in zip(instrument.dimensions, scales, strict=True)
    ]
    page = {"instrument": instrument, "scales": scales, "levels": levels}
    with listening() as heard:
        page["picker"] = picker = SetPicker.of(form, instrument.name)
        if picker.chosen is not None:
            page["utility"] = picker.chosen.value(*map(int, levels))
    return page | {"heard": heard, "direction": direction(instrument)}


def comparison(form: Form) -> dict[str, Any]:
    name = form.choice("form", TITLES, "eq5d5l")
    page: dict[str, Any] = {"instrument": name, "offered": {}, "picked": []}
    with listening() as heard:
        named = {entry.id: f"{country_of(entry)} ({entry.id})" for entry in entries(name)}
        page["offered"] = dict(sorted(named.items(), key=lambda pair: pair[1]))
        page["picked"] = [form.choice(f"set.{i}", named) for i in range(_COMPARED)]
        if sets := [by_id(id) for id in dict.fromkeys(page["picked"]) if id]:
            page["sets"] = sets
            page["described"] = analysis.describe_value_sets(sets).to_dict("records")
            figure = analysis.plot_value_densities(sets)
            page["picture"] = Picture.of("How each set's utilities spread over all states", figure)
        if len(sets) > 1:
            pairs = analysis.compare_value_sets(sets[1:], reference=sets[0])
            page["pairs"] = pairs.to_dict("records")
    return page | {"heard": heard}


def shortfall(form: Form) -> dict[str, Any]:
    page: dict[str, Any] = {"rules": _RULES, "rule": form.choice("rule", _RULES, "nice")}
    with listening() as heard:
        norms = {row["id"]: row for row in population.norm_sets().to_dict("records")}
        page["offered"] = {id: f"{row['country']} ({id})" for id, row in norms.items()}
        page["norms"] = norms.get(id := form.choice("norms", norms))
        age, female, qalys = map(form.number, ("age", "female", "qalys"))
        if id and None not in (age, female, qalys):
            page["found"] = population.shortfall(
                age, female, qalys, id, rule=page["rule"], discount=form.number("discount")
            )
    return page | {"heard": heard}
