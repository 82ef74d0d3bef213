"""A thread that writes one part of a file while the next is read and scored."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


class Background:
    """Runs jobs in order. Once its block is left, however that happens, none runs any more."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1)
        self._last: Future[None] | None = None
        # The pool's own shutdown misses a thread that Ctrl-C caught as it started.
        self._busy, self._left = threading.Lock(), False

    def _run(self, job: Callable[..., object], *arguments: Any) -> None:
        with self._busy:
            if not self._left:
                job(*arguments)

    def _wait(self) -> None:
        if self._last:
            self._last.result()

    def then(self, job: Callable[..., object], *arguments: Any) -> None:
        """Wait for the job before, raise its error if it had one, and start this one."""
        self._wait()
        self._last = self._pool.submit(self._run, job, *arguments)

    def __enter__(self) -> Background:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._wait()
        finally:
            self._left = True
            self._outlast_job()

    def _outlast_job(self) -> None:
        try:
            with self._busy:
                self._pool.shutdown(wait=False)
        except KeyboardInterrupt:  # what the job uses is closed next, so it has to end first
            self._outlast_job()
            raise
