"""What one cell means, as people type it and as survey tools export it.

The kernels read numbers and plain digits themselves, and leave every other cell to this module.
"""

from __future__ import annotations

import datetime
import math
import re
import sys
import unicodedata
from numbers import Number
from typing import Any

import numpy as np

# A number, None for no answer, or else the cell's text in lower case.
Meaning = int | float | str | None

# What R, pandas, SPSS, Stata, SQL and spreadsheets write for no value, in lower case.
MISSING_WORDS = frozenset(["", ".", "na", "n/a", "#n/a", "nan", "<na>", "null", "#null!", "\\n"])

_NUMBER = r"[-+]?(?:(?:[0-9]{1,30}(?:[.,][0-9]{0,400})?|[.,][0-9]{1,400})(?:e[-+]?[0-9]{1,3})?|inf)"
_THOUSANDS = r"[-+]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\1[0-9]{3})*"
# "2 - text", "2. text", "(2) text", "2=text", "2 text"; but not two answers, as in "2 or 3".
_LABELLED = (
    r"(?s)[(\[]?(-?[0-9]{1,3})(?:\.0)?"
    r"(?:\s*[-\u2013\u2014=:.)\](\[]+\s*[^\W\d_](?!.*\b[0-9] ?[-=:.)\]] ?[^\W\d]).*| [^\W\d_]\D*)"
)
_LABELLED_LAST = r"[^\W\d_]\D*[(\[](-?[0-9]{1,3})[)\]]|level ?([0-9])"
_SPACED_DIGITS = r"[0-9]([-,;_ /])[0-9](?:\1[0-9])+"
_LONGEST_CODE = 40
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\ufeff"))
_PLAINER = _INVISIBLE | {ord("\N{MINUS SIGN}"): "-"}


def cell_text(value: Any) -> str:
    """One cell as a spreadsheet would show it, with dates in ISO order."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return float.__repr__(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | dict):
        import json

        return json.dumps(value, default=cell_text, ensure_ascii=False)
    return str(value)


def label_key(value: Any) -> str:
    """Two ids, arms or visits are the same if this is. Blank ones give "".

    Spaces around a label and the way that an accent is stored do not count. Letter case and the
    spelling of a number in text do: ``1.1`` and ``1.10`` are two patients.
    """
    if not isinstance(value, str) and _is_absent(value):
        return ""
    return unicodedata.normalize("NFC", cell_text(value).translate(_INVISIBLE)).strip()


def plain_text(value: Any) -> str:
    """The cell's text in lower case, with no odd spaces, digits or minus signs."""
    return unicodedata.normalize("NFKC", cell_text(value)).translate(_PLAINER).strip().lower()


def _is_number(value: Any) -> bool:
    not_one = bool | complex | np.complexfloating | np.timedelta64
    return isinstance(value, Number) and not isinstance(value, not_one)


def _is_absent(value: Any) -> bool:
    if value is None or value is np.ma.masked:
        return True
    if _is_number(value):
        return bool(value.is_nan() if hasattr(value, "is_nan") else value != value)
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def _whole_if_it_is(number: Any) -> int | float:
    if not -1e30 < (float(number) if isinstance(number, np.generic) else number) < 1e30:
        return math.inf if number > 0 else -math.inf
    return int(number) if number == int(number) else float(number)


def read_number(value: Any) -> Meaning:
    """A cell that should hold a number, with either decimal mark.

    ``1,234`` could be either of two numbers, and so is none.
    """
    if type(value) is int and abs(value) < 1e30:
        return value
    if not isinstance(value, str | bytes):
        if _is_absent(value):
            return None
        if _is_number(value):
            return _whole_if_it_is(value)
        return plain_text(value)
    text = plain_text(value)
    if text in MISSING_WORDS:
        return None
    if not re.fullmatch(_NUMBER, text) or ("," in text and re.fullmatch(_THOUSANDS, text)):
        return text
    from decimal import Decimal

    return _whole_if_it_is(Decimal(text.replace(",", ".")))


def read_level(value: Any, *, code: bool = False) -> Meaning:
    """A cell that should hold a level, perhaps with its label, or a whole state's ``code``.

    A code has no decimals, so in 13.224 the mark can only be a spreadsheet's thousands.
    """
    meaning = read_number(value)
    if code and isinstance(value, np.floating) and isinstance(meaning, int):
        # A short float may have rounded one valid code to another.
        return meaning if meaning <= 2 ** (np.finfo(type(value)).nmant + 1) else float(meaning)
    if meaning is None or not isinstance(value, str | bytes):
        return meaning
    text = plain_text(value)
    if len(text) < _LONGEST_CODE:
        if code and (found := re.fullmatch(_THOUSANDS, text)):
            return int(text.replace(found[1], ""))
        if re.fullmatch(_SPACED_DIGITS, text):
            return int(text[::2])
    if not isinstance(meaning, str):
        return meaning
    found = re.fullmatch(_LABELLED, text) or re.fullmatch(_LABELLED_LAST, text)
    return int(found[found.lastindex or 0]) if found else meaning
