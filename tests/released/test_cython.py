"""Users' Cython: its source still compiles, and what they compiled earlier is safe to run.

cython/qolfast.h and cython/qolfast.pxd are the released files, and are never edited.
"""

import importlib
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import qolfast as qf
from tests.rbridge.install import run

RELEASED = Path(__file__).with_name("cython")
SETUP = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup

name, headers, *declarations = sys.argv[1:]
module = Extension(name, [name + ".pyx"], [headers], extra_compile_args=["-O0"])
modules = cythonize(module, include_path=declarations)
setup(ext_modules=modules, script_args=["build_ext", "--inplace"])
"""

pytestmark = pytest.mark.slow


def header(folder):
    """The name of the layout, and the code without its comments and spacing."""
    text = Path(folder, "qolfast.h").read_text(encoding="utf-8")
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    return re.search(r'#define QOLFAST_CAPSULE "(.+)"', code)[1], code.split()


def build(name, folder, monkeypatch, *includes):
    shutil.copy(RELEASED / "loops.pyx", folder / f"{name}.pyx")
    run(sys.executable, "-c", SETUP, name, *includes, cwd=folder)
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module(name)


def check_scores(module):
    generator = np.random.default_rng(1)
    for vs in map(qf.value_set, ["eq5d5l-dk", "sf6d-es", "hui3-jp", "15d-dk", "15d-dk-m6"]):
        tops = np.array(vs.instrument.levels)
        states = generator.integers(1, tops + 1, (200, len(tops)))
        expected = np.repeat(vs.score(states)[:, None], 7, axis=1)
        states[0, 0], expected[0] = 0, np.nan
        if len(tops) != 5:
            expected[:, 6] = np.nan
        found = [module.every_way(vs, state) for state in states.tolist()]
        np.testing.assert_array_equal(found, expected)


def test_released_source_compiles_and_scores(tmp_path, monkeypatch):
    check_scores(build("loops_rebuilt", tmp_path, monkeypatch, qf.get_include()))


def test_a_module_built_against_the_release_scores_or_is_refused(tmp_path, monkeypatch):
    module = build("loops_released", tmp_path, monkeypatch, RELEASED, RELEASED)
    assert "qolfast.pxd" in (tmp_path / "loops_released.c").read_text(encoding="utf-8")
    if header(qf.get_include())[0] == header(RELEASED)[0]:
        check_scores(module)
    else:
        with pytest.raises(RuntimeError, match="rebuild"):
            check_scores(module)


def test_the_released_capsule_name_means_the_released_header():
    (name, code), (released_name, released_code) = header(qf.get_include()), header(RELEASED)
    assert released_name == "qolfast.scorer.1"
    assert name != released_name or code == released_code, "change QOLFAST_CAPSULE"
