"""Value-set files: TOML, which is parsed and never executed."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from typing import Any

from qolfast.exceptions import ValueSetError

LARGEST_FILE = 64 << 20

DATA = os.path.join(os.path.dirname(__file__), "data")  # the published sets


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's contents, unchecked."""
    with open(path, "rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ValueSetError(f"a value-set file may have {LARGEST_FILE >> 20} MB at most")
    # Windows editors mark UTF-8 and UTF-16 files with a byte-order mark.
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    try:
        return tomllib.loads(data.decode(encoding).removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueSetError(f"line {line} is not UTF-8 text: save the file as UTF-8") from None
    except RecursionError:
        raise ValueSetError("not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        raise ValueSetError(f"not valid TOML: {error}") from None


def write_document(document: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write the file whole or not at all."""
    import tomli_w

    from qolfast._system.atomic import replacing

    with replacing(path) as temporary, open(temporary, "wb") as file:
        tomli_w.dump(document, file)
