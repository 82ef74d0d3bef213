"""The study file: what is asked, and in which words."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import qolfast.paprika as paprika
from qolfast._input.instruments import INSTRUMENTS, Instrument, instrument
from qolfast._web.survey.fields import Field
from qolfast._web.survey.wording import NOTICE, plain_wording
from qolfast.exceptions import StudyFileError, UsageError

FORMAT = 1
FORMS = ("demographics", "feedback")
DEFAULTS_TEXT = files(__package__).joinpath("defaults.toml").read_text(encoding="utf-8")
_DEFAULTS = tomllib.loads(DEFAULTS_TEXT)

# The export puts these columns beside the researcher's own questions.
RESERVED = (
    "respondent",
    "invitation",
    "revision",
    "stage",
    "started_at",
    "last_answer_at",
    "vas",
    "ranking_expected",
)
_TYPE_KEYS = {"choice": ["options"], "multiple": ["options"], "number": ["min", "max"], "text": []}
_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


@dataclass(frozen=True)
class StudyFile:
    """A checked study. `document` has every default filled in, so it stands alone when stored."""

    document: dict[str, Any]
    instrument: Instrument
    forms: dict[str, tuple[Field, ...]]

    @property
    def words(self) -> dict[str, str]:
        words: dict[str, str] = self.document["wording"]
        return words

    def interview(self, seed: int, answers: Iterable[paprika.Answer] = ()) -> paprika.Interview:
        """The engine's interview under this design, after the given answers."""
        return _interview(self.instrument, self.document["design"], seed, answers)


def load(path: Path) -> StudyFile:
    """Read a study file; an error names the file, the key and the cause."""
    raw = path.read_bytes()
    try:
        # Windows editors mark UTF-8 and UTF-16 with a byte-order mark, which TOML does not allow.
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return parse(tomllib.loads(text))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise StudyFileError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except (tomllib.TOMLDecodeError, StudyFileError) as error:
        raise StudyFileError(f"{path}: {error}") from None


def parse(given: Mapping[str, Any]) -> StudyFile:
    """Check a study document and fill in its defaults."""
    if "format" not in given:
        raise StudyFileError(f"the line `format = {FORMAT}` is missing from the top")
    version = _typed(given["format"], int, "format")
    if version > FORMAT:
        raise StudyFileError(
            f"the study has format {version} and this qolfast reads up to {FORMAT}; upgrade qolfast"
        )
    if version < 1:
        raise StudyFileError(f"format: there is no format {version}")
    top = ("format", "instrument", "language", "design", "wording", "dimensions", *FORMS)
    _table(given, "the top level", top)
    language = _text(given.get("language", "en"), "language")
    if not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*", language):
        raise StudyFileError(
            f"language: {language!r} is not a language tag such as 'en' or 'pt-BR'"
        )
    named = given.get("instrument", "eq5d5l")
    system = _instrument(named)
    dimensions, own_words = _dimensions(given.get("dimensions", {}), system)
    document: dict[str, Any] = {
        "format": FORMAT,
        "instrument": system.name if isinstance(named, str) else named,
        "language": language,
        "design": _design(given.get("design", {}), system),
        "wording": _wording(given.get("wording", {}), NOTICE if own_words else ""),
        "dimensions": dimensions,
    }
    forms = _fixed_forms(document)
    taken = {name.lower() for name in (*RESERVED, *system.dimensions)}
    for form in FORMS:
        document[form] = _typed(given.get(form, _DEFAULTS[form]), list, form)
        forms[form] = tuple(
            _field(question, f"{form} question {number}", taken)
            for number, question in enumerate(document[form], 1)
        )
    return StudyFile(document, system, forms)


def _instrument(given: Any) -> Instrument:
    try:
        if not isinstance(given, dict):
            return instrument(_text(given, "instrument"))
        _table(given, "instrument", ("name", "dimensions"))
        counts = _typed(given.get("dimensions"), dict, "instrument.dimensions")
        if clash := set(counts) & set(RESERVED):
            raise StudyFileError(f"instrument.dimensions: the name {min(clash)!r} is taken")
        return Instrument(_text(given.get("name"), "instrument.name"), counts)
    except UsageError as error:
        raise StudyFileError(f"instrument: {error}") from None


def _dimensions(given: Any, system: Instrument) -> tuple[dict[str, Any], bool]:
    """Return each dimension's wording, and whether any of it is qolfast's own."""
    _table(given, "dimensions", system.dimensions)
    dimensions, own_words = {}, False
    for name, (label, plain) in plain_wording(system).items():
        where = f"dimensions.{name}"
        entry = _table(given.get(name, {}), where, ("label", "levels"))
        levels = _texts(entry.get("levels", plain), f"{where}.levels")
        if len(levels) != len(plain):
            raise StudyFileError(
                f"{where}.levels: {len(levels)} texts, but the dimension has {len(plain)} levels"
            )
        own_words |= levels == plain
        label = _text(entry.get("label", label), f"{where}.label")
        dimensions[name] = {"label": label, "levels": levels}
    return dimensions, own_words


def _design(given: Any, system: Instrument) -> dict[str, Any]:
    _table(given, "design", ("levels", "suppress", "budget", "repeats"))
    # Best, middle and worst, as in the New Zealand study.
    levels = {
        name: sorted({1, (count + 1) // 2, count})
        for name, count in zip(system.dimensions, system.levels, strict=True)
    }
    asked = given.get("levels", {})
    if isinstance(asked, list):
        asked = dict.fromkeys(levels, asked)
    for name, chosen in _table(asked, "design.levels", levels).items():
        where = f"design.levels of {name}"
        levels[name] = sorted(_typed(level, int, where) for level in _typed(chosen, list, where))
    implausible = paprika.NEW_ZEALAND_SUPPRESSED if system == INSTRUMENTS["eq5d5l"] else ()
    suppress = given.get("suppress", [dict(pair) for pair in implausible])
    for combination in _typed(suppress, list, "design.suppress"):
        for level in _table(combination, "design.suppress", levels).values():
            _typed(level, int, "design.suppress")
    design = {
        "levels": levels,
        "suppress": suppress,
        "repeats": _typed(given.get("repeats", 2), int, "design.repeats"),
    }
    if "budget" in given:
        design["budget"] = _typed(given["budget"], int, "design.budget")
    try:
        _interview(system, design, 0, ())
    except UsageError as error:
        raise StudyFileError(f"design: {error}") from None
    return design


def _interview(
    system: Instrument, design: Mapping[str, Any], seed: int, answers: Iterable[paprika.Answer]
) -> paprika.Interview:
    return paprika.Interview(system, **design, seed=seed, answers=list(answers))


def _wording(given: Any, notice: str) -> dict[str, str]:
    defaults = {**_DEFAULTS["wording"], "notice": notice}
    for key, text in _table(given, "wording", defaults).items():
        if (key, text) != ("notice", ""):
            _text(text, f"wording.{key}")
    return {**defaults, **given}


def _fixed_forms(document: Mapping[str, Any]) -> dict[str, tuple[Field, ...]]:
    words = document["wording"]
    yes_no = ((True, words["yes"]), (False, words["no"]))
    return {
        "health": tuple(
            Field(name, entry["label"], "choice", tuple(enumerate(entry["levels"], 1)), True)
            for name, entry in document["dimensions"].items()
        ),
        "vas": (Field("vas", words["vas_question"], "number", required=True, min=0, max=100),),
        "ranking": (Field("ranking_expected", words["expected"], "choice", yes_no, True),),
    }


def _field(given: Any, where: str, taken: set[str]) -> Field:
    kind = _text(_typed(given, dict, where).get("type"), f"{where}, type")
    if kind not in _TYPE_KEYS:
        raise StudyFileError(f"{where}: type {kind!r} is not one of {', '.join(_TYPE_KEYS)}")
    _table(given, where, ("name", "question", "type", "required", *_TYPE_KEYS[kind]))
    name = _text(given.get("name"), f"{where}, name")
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name):
        raise StudyFileError(f"{where}: name {name!r} must be a letter, then letters, digits or _")
    if name.lower() in taken:
        raise StudyFileError(f"{where}: the name {name!r} is taken by another column of the export")
    taken.add(name.lower())
    question = _text(given.get("question"), f"{where}, question")
    required = _typed(given.get("required", False), bool, f"{where}, required")
    if kind == "text":
        return Field(name, question, kind, required=required)
    if kind == "number":
        low, high = (_typed(given.get(key), int, f"{where}, {key}") for key in ("min", "max"))
        if low > high:
            raise StudyFileError(f"{where}: min {low} is above max {high}")
        return Field(name, question, kind, required=required, min=low, max=high)
    options = _texts(given.get("options"), f"{where}, options")
    return Field(name, question, kind, tuple((text, text) for text in options), required)


def _typed(value: Any, kind: type, where: str) -> Any:
    if value is None:
        raise StudyFileError(f"{where}: missing")
    if type(value) is not kind:
        raise StudyFileError(f"{where}: {value!r} is not {_KINDS[kind]}")
    return value


def _text(value: Any, where: str) -> str:
    if not _typed(value, str, where).strip():
        raise StudyFileError(f"{where}: the text is empty")
    return str(value)


def _texts(value: Any, where: str) -> list[str]:
    texts = [_text(text, where) for text in _typed(value, list, where)]
    if not texts:
        raise StudyFileError(f"{where}: the list is empty")
    if repeated := [text for text in texts if texts.count(text) > 1]:
        raise StudyFileError(f"{where}: {repeated[0]!r} is there twice")
    return texts


def _table(value: Any, where: str, known: Collection[str]) -> dict[str, Any]:
    table: dict[str, Any] = _typed(value, dict, where)
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"there are {', '.join(known)}"
            raise StudyFileError(f"{where}: unknown key {key!r}; {hint}")
    return table
