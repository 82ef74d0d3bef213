"""The values in a study file. Each function checks one, and an error names `where` it stands."""

import difflib
from collections.abc import Collection
from typing import Any

from qolfast.exceptions import StudyFileError

_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def as_type(value: Any, kind: type, where: str) -> Any:
    if value is None:
        raise StudyFileError(f"{where}: missing")
    if type(value) is not kind:
        raise StudyFileError(f"{where}: {value!r} is not {_KINDS[kind]}")
    return value


def as_text(value: Any, where: str) -> str:
    if not as_type(value, str, where).strip():
        raise StudyFileError(f"{where}: the text is empty")
    return str(value)


def as_texts(value: Any, where: str) -> list[str]:
    texts = [as_text(text, where) for text in as_type(value, list, where)]
    if not texts:
        raise StudyFileError(f"{where}: the list is empty")
    if repeated := [text for text in texts if texts.count(text) > 1]:
        raise StudyFileError(f"{where}: {repeated[0]!r} is there twice")
    return texts


def as_table(value: Any, where: str, known: Collection[str]) -> dict[str, Any]:
    table: dict[str, Any] = as_type(value, dict, where)
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"there are {', '.join(known)}"
            raise StudyFileError(f"{where}: unknown key {key!r}; {hint}")
    return table


def as_count(value: Any, where: str, least: int = 1) -> int:
    if as_type(value, int, where) < least:
        raise StudyFileError(f"{where}: {value} is below {least}")
    return int(value)


def as_option(value: Any, where: str, options: Collection[str]) -> str:
    if as_text(value, where) not in options:
        raise StudyFileError(f"{where}: {value!r} is not one of {', '.join(map(repr, options))}")
    return str(value)
