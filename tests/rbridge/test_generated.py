"""The generator of what the R package takes from Python. CI checks the committed copy."""

import runpy
import shutil
import zlib

from tests.rbridge.install import PACKAGE

stale = runpy.run_path(str(PACKAGE / "tools" / "generate.py"))["stale"]


def test_a_changed_a_lost_and_a_stray_file_are_each_stale(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "qolfast")
    before = set(stale(copy))
    tables = copy / "inst" / "tables"
    shutil.copy(tables / "eq5d5l-nz.z", tables / "eq5d5l-dk.z")
    shutil.copy(tables / "eq5d5l-nz.z", tables / "eq5d5l-withdrawn.z")
    (copy / "src" / "kernels" / "curve.h").unlink()
    same = tables / "eq5d3l-uk.z"
    same.write_bytes(zlib.compress(zlib.decompress(same.read_bytes()), 1))
    assert set(stale(copy)) == before | {
        "inst/tables/eq5d5l-dk.z",
        "inst/tables/eq5d5l-withdrawn.z",
        "src/kernels/curve.h",
    }
