"""Writes a file whole or not at all."""

from __future__ import annotations

import errno
import io
import os
import secrets
import shutil
import stat
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_SAVED_BYTES = 2**21
# Each is listed from before it is made until after it is gone, so a signal always finds it.
_temporaries: set[Path] = set()


def _remove(path: Path) -> bool:
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return not os.path.lexists(path)


def remove_temporaries() -> bool:
    """Returns whether there were some, and all are gone."""
    removed = [_remove(path) for path in _temporaries.copy()]
    return bool(removed) and all(removed)


@contextmanager
def _temporary(folder: str | Path, suffix: str = "") -> Iterator[Path]:
    path = Path(folder, f".qolfast-{secrets.token_hex(6)}{suffix}")
    try:
        _temporaries.add(path)
        yield path
    finally:
        _remove(path)
        _temporaries.discard(path)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder that goes with the block, or with a command that a signal ends."""
    with _temporary(tempfile.gettempdir()) as folder:
        folder.mkdir(0o700)
        yield folder


class _EagerFile(io.FileIO):
    """Has a thread take what is written to the disk, so that ``replacing`` waits less."""

    _written = _saved = 0
    _saver: threading.Thread | None = None
    _failure: OSError | None = None

    def _save(self) -> None:
        try:
            while self._written - self._saved > _SAVED_BYTES:
                self._saved = self._written
                os.fsync(self.fileno())
        except OSError as error:  # the system reports it only once
            self._failure = error
        except ValueError:  # closed by a Ctrl-C that caught this thread as it started
            pass

    def write(self, content: Any) -> int:
        count = super().write(content)
        self._written += count
        busy = self._saver and self._saver.is_alive()
        if self._written - self._saved > _SAVED_BYTES and not busy:
            with suppress(RuntimeError):  # the system has no more threads
                (saver := threading.Thread(target=self._save, name="qolfast")).start()
                self._saver = saver
        return count

    def close(self) -> None:
        self._saved = self._written
        if self._saver:
            self._saver.join()
        super().close()
        failure, self._failure = self._failure, None
        if failure:
            raise failure


def open_eagerly(path: Path) -> io.BufferedWriter:
    """``path.open("wb")``, for a large file that is written from start to end."""
    return io.BufferedWriter(_EagerFile(path, "w"))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path to write to. It takes the place of ``path`` if the block succeeds.

    A link is followed, and an earlier file's permissions are kept.
    """
    name = os.fspath(path)
    try:
        earlier = os.stat(name)
    except FileNotFoundError:
        earlier = None
    if name.endswith(os.sep) or (earlier and stat.S_ISDIR(earlier.st_mode)):
        raise IsADirectoryError(errno.EISDIR, "cannot write over a folder", name)
    if earlier and not os.access(name, os.W_OK):
        raise PermissionError(errno.EACCES, "cannot write over a read-only file", name)
    if earlier and not stat.S_ISREG(earlier.st_mode):
        # A pipe or device is written to, not replaced.
        with scratch_folder() as folder:
            temporary = Path(folder, Path(name).name)
            yield temporary
            with temporary.open("rb") as finished, open(name, "wb") as device:
                shutil.copyfileobj(finished, device)
        return

    target = Path(os.path.realpath(name))
    # The suffix stays last, because some writers choose their format by it.
    with _temporary(target.parent, Path(name).suffix[:16]) as temporary, _named(name, temporary):
        # Health data: the new file is never readable by more people than the one it replaces.
        mode = 0o600 if earlier else 0o666
        os.close(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if earlier:
            with suppress(AttributeError, OSError):
                os.chown(temporary, -1, earlier.st_gid)
                os.chown(temporary, earlier.st_uid, -1)
            with suppress(OSError):  # FAT and some network shares have no permissions
                os.chmod(temporary, stat.S_IMODE(earlier.st_mode))
        os.replace(temporary, target)


@contextmanager
def _named(name: str, temporary: Path) -> Iterator[None]:
    """Makes a failed write speak of the file that the user asked for."""
    try:
        yield
    except OSError as error:
        unnamed = error.filename is None and error.errno in (errno.ENOSPC, errno.EFBIG)
        if error.errno and (unnamed or str(error.filename) == str(temporary)):
            reason = f"cannot write the file ({os.strerror(error.errno)})"
            raise OSError(error.errno, reason, name) from error
        raise
