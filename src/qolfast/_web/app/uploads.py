"""The files that are open in some tab, each in a folder of its own."""

from __future__ import annotations

import re
import secrets
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from werkzeug.exceptions import BadRequest, Gone, RequestEntityTooLarge

MOST_BYTES = 500_000_000
# The server takes in a whole request before the application sees it, so files come in pieces.
PIECE_BYTES = 4 * 2**20
IDLE_SECONDS = 3600.0
_GONE = "The app no longer has this file. Choose it again."
_Kept = TypeVar("_Kept")


def _file_name(name: str) -> str:
    """The browser's name for a file, as one that any system can store."""
    plain = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", name).rstrip(". ")
    return plain.encode()[-200:].decode(errors="ignore") or "data"


class Upload:
    """One file. ``doing`` is what is being done to it, and how much of that is done, if known."""

    def __init__(self, folder: Path, name: str, size: int) -> None:
        self.folder, self.name, self.size = folder, name, size
        self.path = folder / "given" / _file_name(name)
        self.doing: tuple[str, float | None] = ("Waiting", None)
        self.made: dict[str, Path] = {}
        self.closed, self.users = False, 0
        self.timer: threading.Timer | None = None
        self._kept: dict[str, tuple[str, Any]] = {}
        folder.mkdir()
        self.path.parent.mkdir()
        self.path.touch()

    def append(self, offset: int, piece: bytes) -> None:
        if offset != self.path.stat().st_size or offset + len(piece) > self.size:
            raise BadRequest("The file changed while it was being read. Choose it again.")
        with self.path.open("ab") as file:
            file.write(piece)

    def check_whole(self) -> None:
        if self.path.stat().st_size != self.size:
            raise BadRequest("Only a part of the file has arrived. Choose it again.")

    def tell(self, what: str, share: float | None = None) -> None:
        """Note the progress; or end the job, if its tab has closed."""
        if self.closed:
            raise Gone(_GONE)
        self.doing = what, share

    def forget(self) -> None:
        """Drop all that is kept, as when the file is read in another way."""
        self._kept.clear()

    def keep(self, what: str, options: object, make: Callable[[], _Kept]) -> _Kept:
        """What ``make`` gives, made again only when the ``options`` change."""
        if self._kept.get(what, ("",))[0] != repr(options):
            self._kept.pop(what, None)
            self._kept[what] = repr(options), make()
        kept: _Kept = self._kept[what][1]
        return kept


class Uploads:
    """Uploads by keys that only their own tabs know."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.RLock()
        self._open: dict[str, Upload] = {}

    def begin(self, name: str, size: int) -> str:
        if size > MOST_BYTES:
            raise RequestEntityTooLarge(
                f"This file has {-(-size // 10**6):,} MB, and the app takes up to "
                f"{MOST_BYTES // 10**6} MB. The command qolfast score has no such limit."
            )
        key = secrets.token_urlsafe(24)
        self._open[key] = Upload(self._folder / secrets.token_hex(8), name, size)
        with self.using(key):
            return key

    def find(self, key: str) -> Upload:
        if (upload := self._open.get(key)) is None:
            raise Gone(_GONE)
        return upload

    @contextmanager
    def using(self, key: str) -> Iterator[Upload]:
        """The upload, which is deleted if it then lies idle, as after a browser's crash."""
        with self._lock:
            upload = self.find(key)
            upload.users += 1
            if upload.timer:
                upload.timer.cancel()
        try:
            yield upload
        finally:
            with self._lock:
                upload.users -= 1
                if upload.closed:
                    shutil.rmtree(upload.folder, ignore_errors=True)
                elif not upload.users:
                    upload.timer = threading.Timer(IDLE_SECONDS, self.close, [key])
                    upload.timer.daemon = True
                    upload.timer.start()

    def close(self, key: str) -> None:
        """Delete the upload and all that was made from it."""
        with self._lock:
            if key in self._open:
                with self.using(key) as upload:
                    upload.closed = True
                    del self._open[key]
