"""Every public name has a docstring, whose example runs in a scratch copy of docs/examples."""

import doctest
import inspect
import shutil
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from tests.rbridge.install import r_environment, run

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "docs" / "examples"
# These cannot have a docstring, and are described in their class's.
FIELDS = (types.MemberDescriptorType, types.GetSetDescriptorType)


def public(owner, prefix):
    """Each public module, function, class and method below ``owner``, by its dotted name."""
    names = getattr(owner, "__all__", None) or [name for name in dir(owner) if name[0] != "_"]
    for name in names:
        found = getattr(owner, name)
        if inspect.ismodule(found):
            yield f"{prefix}.{name}", found
            yield from public(found, f"{prefix}.{name}")
        elif callable(found) or inspect.isdatadescriptor(found) or hasattr(found, "func"):
            yield f"{prefix}.{name}", found
            if inspect.isclass(found) and inspect.ismodule(owner):
                yield from public(found, f"{prefix}.{name}")


HOSTING_R = dict(public(qf.rbridge, "qolfast.rbridge"))
PUBLIC = dict(public(qf, "qolfast")) | HOSTING_R
WITH_EXAMPLES = [name for name, found in PUBLIC.items() if ">>>" in (found.__doc__ or "")]


def needs_example(name, found):
    """Functions, classes and methods do. Errors and warnings share the one of their module."""
    if name == "qolfast.exceptions":
        return True
    owner = found if inspect.isclass(found) else PUBLIC.get(name.rpartition(".")[0])
    if inspect.isclass(owner) and issubclass(owner, Exception):
        return False
    return inspect.isclass(found) or inspect.isfunction(found) or inspect.ismethod(found)


def test_every_public_name_has_a_docstring():
    bare = [name for name, found in PUBLIC.items() if not found.__doc__]
    assert [name for name in bare if not isinstance(PUBLIC[name], FIELDS)] == []


def test_every_function_and_class_has_an_example():
    needed = [name for name, found in PUBLIC.items() if needs_example(name, found)]
    assert {"qolfast.score", "qolfast.ValueSet.qaly", "qolfast.paprika.Study"} <= set(needed)
    assert [name for name in needed if name not in WITH_EXAMPLES] == []


def check_examples(name):
    given = {"qf": qf, "np": np, "pd": pd}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), given, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.DocTestRunner(optionflags=flags).run(test).failed


@pytest.mark.parametrize("name", [name for name in WITH_EXAMPLES if name not in HOSTING_R])
def test_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    check_examples(name)


def test_examples_that_host_r_run():
    """R cannot be unloaded, so these get a process of their own."""
    script = "import tests.test_docstrings as t; list(map(t.check_examples, t.HOSTING_R))"
    run(sys.executable, "-c", script, cwd=ROOT, env=r_environment())
