"""The study file: what is asked, of whom, and in which words."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qolfast._input.instruments import Instrument, instrument
from qolfast._input.numbering import require_levels_from_best
from qolfast._web.survey import fieldwork
from qolfast._web.survey.fields import Field, parse_field
from qolfast._web.survey.methods import METHODS, find_method
from qolfast._web.survey.methods.method import Method
from qolfast._web.survey.settings import as_option, as_table, as_text, as_texts, as_type
from qolfast._web.survey.wording import NOTICE, Wording, defaults, plain_wording
from qolfast.exceptions import StudyFileError, UsageError

FORMAT = 2
FORMS = ("demographics", "feedback")
_KEYS_1 = ("format", "instrument", "language", "design", "wording", "dimensions", *FORMS)
_KEYS_2 = ("method", "translations", *fieldwork.KEYS)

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
# It adds these only to a study that has the setting.
_COLUMNS = {"translations": "language", "interviewers": "interviewer", "panel": "panel_id"}


@dataclass(frozen=True)
class StudyFile:
    """A checked study. `document` has every default filled in, so it stands alone when stored."""

    document: dict[str, Any]
    method: Method = field(compare=False)
    fieldwork: fieldwork.Fieldwork
    languages: dict[str, Wording]

    @property
    def instrument(self) -> Instrument:
        return self.method.instrument

    def wording(self, language: str | None = None) -> Wording:
        """The texts in one of the study's languages, or else in its main one."""
        return self.languages.get(language or "", self.languages[self.document["language"]])

    @property
    def words(self) -> dict[str, str]:
        return self.wording().words

    @property
    def forms(self) -> dict[str, tuple[Field, ...]]:
        return self.wording().forms

    @property
    def entry_columns(self) -> list[str]:
        """The parts of an `Entry` that this study records."""
        return _entry_columns(self.document)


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
    """Check a study document of any format, and fill in its defaults."""
    given = _migrated(given)
    kind = find_method(as_option(given.get("method", "paprika"), "method", METHODS))
    language = _language(given.get("language", "en"), "language")
    named = given.get("instrument", kind.default_instrument)
    system = _instrument(named)
    method = kind(system, given.get("design", {}))
    plain = {name: {"label": a, "levels": b} for name, (a, b) in plain_wording(system).items()}
    dimensions = _dimensions(given.get("dimensions", {}), plain, "dimensions")
    own_words = any(dimensions[name]["levels"] == plain[name]["levels"] for name in plain)
    standard = defaults(kind.name)
    words = {**standard["wording"], "notice": NOTICE if own_words else ""}
    document: dict[str, Any] = {
        "format": FORMAT,
        "method": kind.name,
        "instrument": system.name if isinstance(named, str) else named,
        "language": language,
        "design": method.design,
        "wording": _words(given.get("wording", {}), words, "wording"),
        "dimensions": dimensions,
        **{key: given[key] for key in ("translations", *fieldwork.KEYS) if key in given},
    }
    columns = (*RESERVED, *system.dimensions, *_entry_columns(document), *method.block_columns)
    taken = {name.lower() for name in columns}
    rules = fieldwork.parse(document, taken)
    forms = {"screening": rules.screening}
    for form in FORMS:
        # A default question gives way to a screening question of its name.
        usual = [question for question in standard[form] if question["name"] not in rules.asked]
        document[form] = as_type(given.get(form, usual), list, form)
        forms[form] = tuple(
            parse_field(question, f"{form} question {number}", taken)
            for number, question in enumerate(document[form], 1)
        )
    main = _wording(language, document["wording"], dimensions, forms)
    languages = {language: main}
    for tag, translation in as_type(given.get("translations", {}), dict, "translations").items():
        if _language(tag, "translations").lower() in map(str.lower, languages):
            raise StudyFileError(f"translations: the study has the language {tag!r} already")
        languages[tag] = _translation(tag, translation, main, forms)
    return StudyFile(document, method, rules, languages)


def cautions(study: StudyFile) -> list[str]:
    """What is probably wrong with a study, but may be meant."""
    found = study.method.cautions()
    for tag, keys in untranslated(study).items():
        listed = ", ".join(keys[:6]) + (f" and {len(keys) - 6} more" if len(keys) > 6 else "")
        found.append(f"translations.{tag} lacks {listed}, which show in the main language")
    return found


def untranslated(study: StudyFile) -> dict[str, list[str]]:
    """For each translation with gaps, the keys that fall back on the main language."""
    document = study.document
    asked = [field.name for form in ("screening", *FORMS) for field in study.forms[form]]
    parts = {
        "dimensions": document["dimensions"],
        "questions": asked,
        "wording": [key for key, text in document["wording"].items() if text],
    }
    gaps = {
        tag: [
            f"{p}.{key}" for p, keys in parts.items() for key in keys if key not in own.get(p, {})
        ]
        for tag, own in document.get("translations", {}).items()
    }
    return {tag: keys for tag, keys in gaps.items() if keys}


def _migrated(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """The document in the newest format. Format 1 is a PAPRIKA study with no fieldwork."""
    if "format" not in given:
        raise StudyFileError(f"the line `format = {FORMAT}` is missing from the top")
    version = as_type(given["format"], int, "format")
    if version > FORMAT:
        raise StudyFileError(
            f"the study has format {version} and this qolfast reads up to {FORMAT}; upgrade qolfast"
        )
    if version < 1:
        raise StudyFileError(f"format: there is no format {version}")
    as_table(given, "the top level", (*_KEYS_1, *_KEYS_2))
    if version == 1 and (newer := [key for key in _KEYS_2 if key in given]):
        raise StudyFileError(f"{newer[0]}: this needs `format = 2` at the top")
    return {**given, "format": FORMAT}


def _entry_columns(document: Mapping[str, Any]) -> list[str]:
    return [column for key, column in _COLUMNS.items() if document.get(key)]


def _language(given: Any, where: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*", as_text(given, where)):
        raise StudyFileError(f"{where}: {given!r} is not a language tag such as 'en' or 'pt-BR'")
    return str(given)


def _instrument(given: Any) -> Instrument:
    try:
        if not isinstance(given, dict):
            return require_levels_from_best(instrument(as_text(given, "instrument")), "a survey")
        as_table(given, "instrument", ("name", "dimensions"))
        counts = as_type(given.get("dimensions"), dict, "instrument.dimensions")
        if clash := set(counts) & set(RESERVED):
            raise StudyFileError(f"instrument.dimensions: the name {min(clash)!r} is taken")
        return Instrument(as_text(given.get("name"), "instrument.name"), counts)
    except UsageError as error:
        raise StudyFileError(f"instrument: {error}") from None


def _dimensions(given: Any, usual: Mapping[str, Any], place: str) -> dict[str, Any]:
    as_table(given, place, usual)
    dimensions = {}
    for name, default in usual.items():
        where = f"{place}.{name}"
        entry = {**default, **as_table(given.get(name, {}), where, ("label", "levels"))}
        levels, count = as_texts(entry["levels"], f"{where}.levels"), len(default["levels"])
        if len(levels) != count:
            raise StudyFileError(
                f"{where}.levels: {len(levels)} texts, but the dimension has {count} levels"
            )
        dimensions[name] = {"label": as_text(entry["label"], f"{where}.label"), "levels": levels}
    return dimensions


def _words(given: Any, usual: Mapping[str, str], where: str) -> dict[str, str]:
    for key, text in as_table(given, where, usual).items():
        if (key, text) != ("notice", ""):
            as_text(text, f"{where}.{key}")
        if key.endswith("_n") and "{n}" not in text:
            raise StudyFileError(f"{where}.{key}: the text needs {{n}}, where the number goes")
    return {**usual, **given}


def _wording(
    language: str,
    words: dict[str, str],
    dimensions: dict[str, Any],
    forms: Mapping[str, tuple[Field, ...]],
) -> Wording:
    fixed = {
        "health": tuple(
            Field(name, entry["label"], "choice", tuple(enumerate(entry["levels"], 1)), True)
            for name, entry in dimensions.items()
        ),
        "vas": (Field("vas", words["vas_question"], "number", required=True, min=0, max=100),),
    }
    if "expected" in words:
        yes_no = ((True, words["yes"]), (False, words["no"]))
        fixed["ranking"] = (Field("ranking_expected", words["expected"], "choice", yes_no, True),)
    return Wording(language, words, dimensions, {**fixed, **forms})


def _translation(
    tag: str, given: Any, main: Wording, forms: Mapping[str, tuple[Field, ...]]
) -> Wording:
    where = f"translations.{tag}"
    as_table(given, where, ("wording", "dimensions", "questions"))
    words = _words(given.get("wording", {}), main.words, f"{where}.wording")
    if words["language_name"] == main.words["language_name"]:
        words["language_name"] = tag
    dimensions = _dimensions(given.get("dimensions", {}), main.dimensions, f"{where}.dimensions")
    names = [field.name for form in forms.values() for field in form]
    questions = as_table(given.get("questions", {}), f"{where}.questions", names)

    def translated(field: Field) -> Field:
        """The options keep their values, so the export is in one language."""
        if field.name not in questions:
            return field
        place = f"{where}.questions.{field.name}"
        keys = ("question", "options") if field.options else ("question",)
        entry = as_table(questions[field.name], place, keys)
        texts = as_texts(entry.get("options"), f"{place}.options") if field.options else []
        if len(texts) != len(field.options):
            raise StudyFileError(
                f"{place}.options: {len(texts)} texts, but the question has {len(field.options)}"
            )
        options = tuple(zip((value for value, _ in field.options), texts, strict=True))
        question = as_text(entry.get("question"), f"{place}.question")
        return replace(field, question=question, options=options)

    asked = {name: tuple(map(translated, form)) for name, form in forms.items()}
    return _wording(tag, words, dimensions, asked)
