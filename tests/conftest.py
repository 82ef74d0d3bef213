import itertools
import os
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# Subprocesses find this environment's `qolfast` and `python`, activated or not.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

_TESTS = itertools.count()

# Slow or needing another program throughout. Elsewhere a test is marked `slow` by itself.
SLOW = ("rbridge/", "core/engines/test_spark", "core/engines/test_dask", "test_docs", "_browser")


def pytest_collection_modifyitems(items):
    for item in items:
        if any(part in item.nodeid.partition("::")[0] for part in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def no_kept_dsu_table(monkeypatch, tmp_path_factory):
    """A test neither sees the tables that its user keeps, nor leaves one for the next."""
    folder = tmp_path_factory.getbasetemp() / f"dsu-{next(_TESTS)}"
    monkeypatch.setenv("QOLFAST_DSU_TABLES", str(folder))


@pytest.fixture(autouse=True)
def leaks_only_warn():
    """A leak is reported whenever garbage is collected, so it would fail another test."""
    warnings.simplefilter("default", ResourceWarning)


@pytest.fixture(params=[True, False], ids=["vector", "portable"])
def either_path(request):
    """Runs a test on the CPU's vector steps, and again on the code that other CPUs get."""
    from qolfast._kernels.tables import set_vectorised

    before = set_vectorised(request.param)
    yield
    set_vectorised(before)
