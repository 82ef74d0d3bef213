"""Keeps text that people typed from running as a formula when a CSV file is opened."""

import re
from typing import Any

# A spreadsheet runs a cell that starts with = + - or @, or their full-width forms. One set to
# split at semicolons or tabs also starts a cell there, or at a line break, despite the quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def spreadsheet_safe(cell: Any) -> Any:
    """Put an apostrophe wherever a spreadsheet could start a formula. Numbers stay numbers."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
