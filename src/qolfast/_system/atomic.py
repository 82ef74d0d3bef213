"""Writes a file whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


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
        with tempfile.TemporaryDirectory() as folder:
            temporary = Path(folder, Path(name).name)
            yield temporary
            with temporary.open("rb") as finished, open(name, "wb") as device:
                shutil.copyfileobj(finished, device)
        return

    target = Path(os.path.realpath(name))
    # The suffix stays last, because some writers choose their format by it.
    temporary = target.with_name(f".qolfast-{secrets.token_hex(6)}{Path(name).suffix[:16]}")
    try:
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
    except OSError as error:
        unnamed = error.filename is None and error.errno in (errno.ENOSPC, errno.EFBIG)
        if error.errno and (unnamed or str(error.filename) == str(temporary)):
            reason = f"cannot write the file ({os.strerror(error.errno)})"
            raise OSError(error.errno, reason, name) from error
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()
