"""Makes a command's failure to write standard output an error."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def checked_stdout() -> Iterator[None]:
    """Raises ``OSError`` unless all that was written to ``sys.stdout`` has left."""
    given = used = sys.stdout
    # Under PYTHONUNBUFFERED, text that the system takes only in part is lost in silence.
    if isinstance(getattr(given, "buffer", None), io.FileIO):
        raw = io.BufferedWriter(io.FileIO(given.fileno(), "w", closefd=False))
        used = io.TextIOWrapper(raw, given.encoding, given.errors, line_buffering=True)
    try:
        sys.stdout = used
        yield
    finally:
        sys.stdout = given
        try:
            if used is not None:
                used.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:  # or Python would try again as it exits
                os.dup2(nowhere.fileno(), used.fileno())
            raise
