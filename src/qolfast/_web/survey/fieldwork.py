"""Who may take part, in which block, and where a panel's respondents return to."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote, urlsplit

from qolfast._web.survey.fields import Field, parse_field
from qolfast._web.survey.records import Admitted
from qolfast._web.survey.settings import as_count, as_table, as_text, as_texts, as_type
from qolfast.exceptions import StudyFileError

KEYS = ("interviewers", "idle_minutes", "panel", "screening", "quotas")
_RETURNS = {"finished": "complete", "screened_out": "screened_out", "over_quota": "over_quota"}

# For each question, the options or the range of numbers that meet it.
Condition = dict[str, frozenset[str] | range]


def meets(answers: Mapping[str, Any], condition: Condition) -> bool:
    """Of several options picked, one is enough."""
    for name, wanted in condition.items():
        given = answers.get(name)
        if isinstance(wanted, range):
            met = isinstance(given, int) and given in wanted
        else:
            met = not wanted.isdisjoint(given if isinstance(given, list) else [given])
        if not met:
            return False
    return True


@dataclass(frozen=True)
class Quota:
    name: str
    limit: int
    where: Condition

    def filled(self, admitted: Sequence[Admitted]) -> int:
        return sum(one.holds and meets(one.screening, self.where) for one in admitted)


@dataclass(frozen=True)
class Panel:
    """`parameter` names the id in the link, and `returns` has the address for each ending."""

    parameter: str
    required: bool
    resume: bool
    returns: dict[str, str]

    def address(self, ending: str, panel_id: str | None) -> str | None:
        if panel_id is None or ending not in self.returns:
            return None
        return self.returns[ending].replace("{id}", quote(panel_id, safe=""))


@dataclass(frozen=True)
class Fieldwork:
    interviewers: list[str]
    idle_seconds: int
    panel: Panel | None
    screening: tuple[Field, ...]
    accepted: Condition
    quotas: list[Quota]

    @property
    def asked(self) -> set[str]:
        return {field.name.lower() for field in self.screening}

    def is_full(self, answers: Mapping[str, Any], admitted: Sequence[Admitted]) -> bool:
        """Whether any quota that these answers fall under has no place left."""
        return any(meets(answers, q.where) and q.filled(admitted) >= q.limit for q in self.quotas)


def allocate(
    blocks: Mapping[str, int], admitted: Sequence[Admitted], chance: random.Random
) -> dict[str, int]:
    """For each part of the design, one of the blocks that the fewest hold, numbered from 1."""
    allocated = {}
    for part, count in blocks.items():
        held = Counter(one.blocks.get(part) for one in admitted if one.holds)
        allocated[part] = min(chance.sample(range(1, count + 1), count), key=held.__getitem__)
    return allocated


def parse(document: Mapping[str, Any], taken: set[str]) -> Fieldwork:
    """The fieldwork settings of a study file. Screening questions' names join those `taken`."""
    fields: dict[str, Field] = {}
    accepted: Condition = {}
    for number, given in enumerate(as_type(document.get("screening", []), list, "screening"), 1):
        where = f"screening question {number}"
        question = {"required": True, **as_type(given, dict, where)}
        accept = question.pop("accept", None)
        field = parse_field(question, where, taken)
        fields[field.name] = field
        if accept is not None:
            accepted[field.name] = _wanted(accept, field, f"{where}, accept")
    quotas = [
        _quota(given, fields, f"quota {number}")
        for number, given in enumerate(as_type(document.get("quotas", []), list, "quotas"), 1)
    ]
    # Leaving a question blank must not be a way round its quota.
    counted = {name for quota in quotas for name in quota.where}
    screening = tuple(
        replace(f, required=True) if f.name in counted else f for f in fields.values()
    )
    names = document.get("interviewers", [])
    return Fieldwork(
        [] if names == [] else as_texts(names, "interviewers"),
        60 * as_count(document.get("idle_minutes", 60), "idle_minutes"),
        _panel(document["panel"]) if "panel" in document else None,
        screening,
        accepted,
        quotas,
    )


def _wanted(given: Any, field: Field, where: str) -> frozenset[str] | range:
    if field.type == "text":
        raise StudyFileError(f"{where}: {field.name!r} is free text, which cannot be a condition")
    if field.type == "number":
        if not isinstance(given, dict):
            raise StudyFileError(f"{where}: {given!r} is not a range like {{ min = 18, max = 34 }}")
        ends = {"min": field.min, "max": field.max, **as_table(given, where, ("min", "max"))}
        low, high = (as_type(ends[key], int, f"{where}, {key}") for key in ("min", "max"))
        if max(low, field.min) > min(high, field.max):
            raise StudyFileError(f"{where}: no answer to {field.name!r} is from {low} to {high}")
        return range(low, high + 1)
    picked = as_texts([given] if isinstance(given, str) else given, where)
    options = [value for value, _ in field.options]
    if unknown := [text for text in picked if text not in options]:
        raise StudyFileError(f"{where}: {unknown[0]!r} is not an option of {field.name!r}")
    return frozenset(picked)


def _quota(given: Any, fields: Mapping[str, Field], where: str) -> Quota:
    as_table(given, where, ("name", "limit", "where"))
    condition: Condition = {}
    for name, wanted in as_type(given.get("where", {}), dict, f"{where}, where").items():
        if name not in fields:
            raise StudyFileError(f"{where}, where: no screening question is named {name!r}")
        condition[name] = _wanted(wanted, fields[name], f"{where}, where.{name}")
    limit = as_count(given.get("limit"), f"{where}, limit", 0)
    return Quota(as_text(given.get("name", where), f"{where}, name"), limit, condition)


def _panel(given: Any) -> Panel:
    as_table(given, "panel", ("parameter", "required", "resume", *_RETURNS.values()))
    parameter = as_text(given.get("parameter"), "panel.parameter")
    if parameter in ("lang", "interviewer", "stale", "withdraw"):
        raise StudyFileError(f"panel.parameter: the survey's own links use {parameter!r}")
    return Panel(
        parameter,
        as_type(given.get("required", True), bool, "panel.required"),
        as_type(given.get("resume", False), bool, "panel.resume"),
        {
            end: _address(given[key], f"panel.{key}")
            for end, key in _RETURNS.items()
            if key in given
        },
    )


def _address(given: Any, where: str) -> str:
    address = as_text(given, where)
    try:
        parts = urlsplit(address)
        whole = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        whole = False
    if not whole or " " in address or not address.isprintable():
        raise StudyFileError(
            f"{where}: {address!r} is not an address such as https://example.org/done?id={{id}}"
        )
    if "{" in parts.netloc or set("{}") & set(address.replace("{id}", "")):
        raise StudyFileError(f"{where}: only {{id}} is filled in, and only after the host's name")
    return address
