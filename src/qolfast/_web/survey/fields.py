"""The questions on a form, and the checking of what a browser sends for them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qolfast._web.survey.settings import as_table, as_text, as_texts, as_type
from qolfast.exceptions import StudyFileError

TEXT_LIMIT = 2000
_TYPE_KEYS = {"choice": ["options"], "multiple": ["options"], "number": ["min", "max"], "text": []}


class RejectedError(Exception):
    """A reply that does not fit its question. The argument is the wording key of the reason."""


@dataclass(frozen=True)
class Field:
    """One question on a form. `options` pairs the value stored with the text shown."""

    name: str
    question: str
    type: str
    options: tuple[tuple[Any, str], ...] = ()
    required: bool = False
    min: int = 0
    max: int = 0

    @property
    def key(self) -> str:
        # The prefix keeps a researcher's names apart from the form's own, such as "turn".
        return f"q-{self.name}"

    def read(self, sent: Sequence[str]) -> Any:
        """Return the value to store for the strings a browser sent; None when left blank."""
        given = [text.strip() for text in sent if text.strip()]
        if not given:
            if self.required:
                raise RejectedError("error_required")
            return None
        if self.type == "text":
            return _text(given[0])
        if self.type == "number":
            return self._number(given[0])
        values = {str(number): value for number, (value, _) in enumerate(self.options, 1)}
        if not set(given) <= set(values) or (self.type == "choice" and len(given) > 1):
            raise RejectedError("error_option")
        picked = [value for number, value in values.items() if number in given]
        return picked[0] if self.type == "choice" else picked

    def write(self, value: Any) -> list[str]:
        """Return the strings that fill this field in with a stored value."""
        if value is None:
            return []
        if not self.options:
            return [str(value)]
        picked = value if self.type == "multiple" else [value]
        return [str(n) for n, (option, _) in enumerate(self.options, 1) if option in picked]

    def _number(self, text: str) -> int:
        try:
            # A number input may send 70.0 or 7e1.
            number = float(text)
        except ValueError:
            raise RejectedError("error_number") from None
        if not (self.min <= number <= self.max and number.is_integer()):
            raise RejectedError("error_number")
        return int(number)


def _text(sent: str) -> str:
    # A browser counts a line break as one character and sends it as two.
    text = sent.replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > TEXT_LIMIT:
        raise RejectedError("error_length")
    return "".join(c for c in text if c in "\n\t" or unicodedata.category(c) != "Cc")


def parse_field(given: Any, where: str, taken: set[str]) -> Field:
    """A question in the study file. Its name joins those `taken`."""
    kind = as_text(as_type(given, dict, where).get("type"), f"{where}, type")
    if kind not in _TYPE_KEYS:
        raise StudyFileError(f"{where}: type {kind!r} is not one of {', '.join(_TYPE_KEYS)}")
    as_table(given, where, ("name", "question", "type", "required", *_TYPE_KEYS[kind]))
    name = as_text(given.get("name"), f"{where}, name")
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name):
        raise StudyFileError(f"{where}: name {name!r} must be a letter, then letters, digits or _")
    if name.lower() in taken:
        raise StudyFileError(f"{where}: the name {name!r} is taken by another column of the export")
    taken.add(name.lower())
    question = as_text(given.get("question"), f"{where}, question")
    required = as_type(given.get("required", False), bool, f"{where}, required")
    if kind == "text":
        return Field(name, question, kind, required=required)
    if kind == "number":
        low, high = (as_type(given.get(key), int, f"{where}, {key}") for key in ("min", "max"))
        if low > high:
            raise StudyFileError(f"{where}: min {low} is above max {high}")
        return Field(name, question, kind, required=required, min=low, max=high)
    options = as_texts(given.get("options"), f"{where}, options")
    return Field(name, question, kind, tuple((text, text) for text in options), required)


def read_form(
    fields: Sequence[Field], sent: Mapping[str, Sequence[str]]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the values by field name, and the wording key of each field's error."""
    values, errors = {}, {}
    for field in fields:
        try:
            values[field.name] = field.read(sent.get(field.key, ()))
        except RejectedError as rejection:
            errors[field.name] = rejection.args[0]
    return values, errors
