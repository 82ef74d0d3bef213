"""Ends a command on a signal without leaving a temporary file."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from qolfast._system.atomic import remove_temporaries

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def _end(number: int, _: FrameType | None) -> None:
    # An exception could land anywhere: in a finaliser that swallows it, in the tidying itself,
    # or while a library's thread uses what unwinding closes. So the files go first, and the
    # process with them. With none to remove, or on Windows, where an open file stays, it unwinds.
    interrupted = number == signal.SIGINT
    if not remove_temporaries():
        raise KeyboardInterrupt if interrupted else SystemExit(128 + number)
    if interrupted:
        with suppress(OSError):
            os.write(2, b"\nAborted!\n")
    os._exit(1 if interrupted else 128 + number)


@contextmanager
def tidy_on_signals() -> Iterator[None]:
    """Ctrl-C exits with 1, and `kill` or a closed terminal with 128 plus the signal's number.

    A signal that is ignored, as under `nohup`, or that has a handler already, is left alone.
    """
    usual = (signal.SIG_DFL, signal.default_int_handler)
    numbers = _ENDING if threading.current_thread() is threading.main_thread() else []
    earlier = {n: signal.signal(n, _end) for n in numbers if signal.getsignal(n) in usual}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
