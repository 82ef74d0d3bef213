"""Installs the R package for the tests, the examples in the docs and the benchmark."""

import atexit
import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "r-bridge"


def run(*command, **options) -> str:
    """What ``command`` prints. It must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@functools.cache
def r_library() -> str:
    """A temporary R library with the package, installed by the documented command."""
    library = tempfile.mkdtemp(prefix="qolfast-r-")
    atexit.register(shutil.rmtree, library, ignore_errors=True)
    # Checked here because the installer would otherwise fetch it.
    run("Rscript", "-e", "stopifnot(packageVersion('reticulate') >= '1.28')")
    options = ["--python", sys.executable, "--library", library, "--vignette", "no"]
    run("Rscript", PACKAGE / "install.R", *options)
    return library


def r_environment() -> dict[str, str]:
    """The whole environment under which ``Rscript`` finds the package and this Python."""
    libraries = filter(None, [r_library(), os.environ.get("R_LIBS")])
    return {**os.environ, "R_LIBS": os.pathsep.join(libraries), "RETICULATE_PYTHON": sys.executable}


def without_python() -> dict[str, str]:
    """The same, where the only Python that R may use does not exist."""
    return r_environment() | {"RETICULATE_PYTHON": os.path.join(r_library(), "no-python")}
