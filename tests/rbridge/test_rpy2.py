"""The real rpy2 and R. R cannot be unloaded, so hosted.py runs in a process of its own."""

import os
import sys
from pathlib import Path

from tests.rbridge.install import PACKAGE, r_environment, run

ATTACH = """
from qolfast import rbridge
try:
    rbridge.attach()
except ImportError as error:
    print(error)
"""


def test_r_hosted_by_python():
    tests = Path(__file__).with_name("hosted.py")
    # A Python that does not exist: hosted R must use its host, and not start another.
    environment = r_environment() | {"RETICULATE_PYTHON": "absent"}
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", tests]
    output = run(*command, cwd=PACKAGE.parent, env=environment)
    assert " passed" in output
    assert " skipped" not in output


def test_importing_the_bridge_loads_no_rpy2():
    code = "import sys, qolfast.rbridge._entry; print('rpy2' in sys.modules)"
    assert run(sys.executable, "-c", code) == "False\n"


def test_missing_rpy2_names_the_extra():
    output = run(sys.executable, "-c", f"import sys; sys.modules['rpy2'] = None\n{ATTACH}")
    assert 'pip install ".[r]"' in output


def test_missing_r_package_names_the_installer(tmp_path):
    nowhere = dict.fromkeys(["R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"], str(tmp_path))
    hide = "import rpy2.robjects as o; o.r('.libPaths(character(), include.site = FALSE)')"
    output = run(sys.executable, "-c", f"{hide}\n{ATTACH}", env=os.environ | nowhere)
    assert f'Rscript r-bridge/install.R --python "{sys.executable}"' in output
