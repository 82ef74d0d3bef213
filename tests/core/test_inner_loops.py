"""The scorer inside users' own compiled loops: Cython through the .pxd, and Numba."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import qolfast as qf
from tests.core.reference import made_up_set, random_levels

SETS = [
    *map(qf.value_set, ["eq5d5l-dk", "hui3-jp", "15d-dk", "15d-dk-m6"]),
    made_up_set([9] * 18, "additive", 1),
]
# Flags that invite fused multiply-adds, which must not change a bit.
SETUP = """
import qolfast
from Cython.Build import cythonize
from setuptools import Extension, setup

flags = ["-O2", "-march=native", "-ffp-contract=fast"]
module = Extension("doors", ["doors.pyx"], [qolfast.get_include()], extra_compile_args=flags)
setup(ext_modules=cythonize(module), script_args=["build_ext", "--inplace"])
"""

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def doors(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doors")
    shutil.copy(Path(__file__).with_name("doors.pyx"), folder)
    done = subprocess.run([sys.executable, "-c", SETUP], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("doors")


def with_faults(vs, dtype):
    states = random_levels(vs, 500).astype(dtype)
    expected = vs.score(states)
    limits = np.iinfo(dtype)
    wrong = [0, vs.instrument.levels[2] + 1, limits.max, limits.min, min(257, limits.max)]
    states[:5, 2], expected[:5] = wrong, np.nan
    return states, expected


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "i4", "i8"])
@pytest.mark.parametrize("vs", SETS, ids=lambda vs: vs.id)
def test_cython_gives_the_same_bits(doors, vs, dtype):
    states, expected = with_faults(vs, dtype)
    out = np.zeros(len(states))
    doors.by_pointer(vs, states, out)
    np.testing.assert_array_equal(out, expected)
    doors.by_pointer(vs, states[:, :4].copy(), out)
    assert np.isnan(out).all()


def test_cython_from_separate_levels(doors):
    assert doors.by_levels(SETS[0], 1, 3, 2, 2, 4) == 0.439
    assert all(np.isnan(doors.by_levels(SETS[0], 1, 3, 2, 2, ad)) for ad in (0, 6, -1, 257))
    assert np.isnan(doors.by_levels(SETS[1], 1, 1, 1, 1, 1))
    with pytest.raises(TypeError, match="ValueSet"):
        doors.by_levels("eq5d5l-dk", 1, 1, 1, 1, 1)


def test_code_built_for_another_layout_is_refused():
    with pytest.raises(RuntimeError, match="rebuild"):
        SETS[0]._scorer(b"qolfast.scorer.0")


@pytest.mark.parametrize("vs", SETS, ids=lambda vs: vs.id)
def test_numba_gives_the_same_bits(vs):
    utility = vs.numba

    @numba.njit(fastmath={"contract", "reassoc", "arcp"})
    def loop(states, out):
        for i in range(len(states)):
            out[i] = utility(states[i])

    states, expected = with_faults(vs, "i1")
    out = np.zeros(len(states))
    loop(states, out)
    np.testing.assert_array_equal(out, expected)


def test_numba_from_separate_levels():
    utility = SETS[0].numba
    call = numba.njit(lambda ad: utility(1, np.int8(3), np.uint8(2), 2, ad))
    assert call(4) == 0.439
    assert np.isnan([call(0), call(6), call(2**32 + 1), utility(1, 1, 1, 1)]).all()
    with pytest.raises(numba.TypingError, match="one integer a dimension"):
        call(2.5)
