"""Shares a kernel's range of work among threads.

Threads start and end inside each call. With no pool left behind, a forked child (R's mclapply
too, which skips Python's fork hooks) inherits nothing that it could deadlock on. The caller
works as well, and returns to Python between pieces, where Ctrl-C is heard.
"""

from __future__ import annotations

import operator
import os
import threading
from collections.abc import Callable
from typing import TypeVar

from qolfast.exceptions import UsageError

_Result = TypeVar("_Result")

# In grains, a grain being the work that pays for starting a thread: about 0.2 ms.
_LONGEST_PIECE = 32


def thread_count(threads: int | None) -> int:
    """``threads`` if given, else QOLFAST_THREADS, else the cores this process may use."""
    if threads is None:
        if setting := os.environ.get("QOLFAST_THREADS"):
            if not setting.isdecimal() or int(setting) < 1:
                raise UsageError(f"QOLFAST_THREADS must be 1 or more, not {setting!r}")
            return int(setting)
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not hasattr(threads, "__index__") or threads < 1:
        raise UsageError(f"threads must be a whole number from 1, not {threads!r}")
    return operator.index(threads)


def share_work(
    work: Callable[[int, int], _Result], size: int, grain: int, threads: int | None
) -> list[_Result]:
    """``work(start, stop)`` over pieces that cover ``range(size)``; the results in order."""
    if threads is None and size < 2 * grain:
        return [work(0, size)]
    workers = max(1, min(thread_count(threads), size // grain))
    longest = _LONGEST_PIECE * grain
    if workers == 1:
        return [work(i, min(i + longest, size)) for i in range(0, max(size, 1), longest)]

    results: dict[int, _Result] = {}
    failures: list[BaseException] = []
    lock = threading.Lock()
    taken = 0

    def drain() -> None:
        nonlocal taken
        while not failures:
            with lock:
                # Pieces shrink towards the end, so that the threads finish together.
                share = (size - taken) // (2 * workers)
                start = taken
                taken = stop = min(size, start + max(-(-grain // 4), min(share, longest)))
            if start == stop:
                return
            results[start] = work(start, stop)

    def assist() -> None:
        try:
            drain()
        except BaseException as error:
            failures.append(error)

    assistants = []
    try:
        for _ in range(workers - 1):
            assistant = threading.Thread(target=assist, name="qolfast")
            try:
                assistant.start()
            except RuntimeError:  # the system has no more threads: do with those running
                break
            assistants.append(assistant)
        drain()
    except BaseException as error:
        failures.append(error)
    finally:
        for assistant in assistants:
            assistant.join()
    if failures:
        raise failures[0]
    return [results[start] for start in sorted(results)]
