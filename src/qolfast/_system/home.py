"""Where a user's own files are kept."""

from __future__ import annotations

import os


def usual_folder(name: str) -> str:
    """The folder for one kind of file. It need not exist."""
    return os.path.expanduser(os.path.join("~", ".qolfast", name))
