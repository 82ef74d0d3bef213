"""Runs the examples in the public docstrings, in a scratch copy of docs/examples."""

import doctest
import inspect
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qolfast as qf

EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"


def public(owner, prefix):
    """Each public function, class and method below ``owner``, by its dotted name."""
    names = getattr(owner, "__all__", None) or [name for name in dir(owner) if name[0] != "_"]
    for name in names:
        found = getattr(owner, name)
        if inspect.ismodule(found):
            yield from public(found, f"{prefix}.{name}")
        elif callable(found) or inspect.isdatadescriptor(found) or hasattr(found, "func"):
            yield f"{prefix}.{name}", found
            if inspect.isclass(found) and inspect.ismodule(owner):
                yield from public(found, f"{prefix}.{name}")


PUBLIC = dict(public(qf, "qolfast")) | dict(
    public(import_module("qolfast.rbridge"), "qolfast.rbridge")
)
WITH_EXAMPLES = [name for name, found in PUBLIC.items() if ">>>" in (found.__doc__ or "")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    given = {"qf": qf, "np": np, "pd": pd}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), given, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.DocTestRunner(optionflags=flags).run(test).failed
