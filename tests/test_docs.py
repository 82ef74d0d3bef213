"""Runs the examples of each page, in order, in a scratch copy of docs/examples.

A page's `python` and `pycon` blocks share one namespace, and its `r` blocks one R session.
A block after the line `<!-- not run: reason -->` is passed over.
"""

import doctest
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)\n((?s:.*?))^```$", re.MULTILINE)


def examples(page):
    return [
        (language, code)
        for skipped, language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not skipped and language in {"python", "pycon", "sh", "r"}
    ]


def name(page):
    return page.relative_to(ROOT).as_posix()


def run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, name(page), "exec"), namespace)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, namespace, name(page), None, 0)
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert not doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False).failed
            namespace.update(test.globs)
        elif language == "sh":
            run(["bash", "-euc", code])
    if script := "\n".join(code for language, code in examples(page) if language == "r"):
        from tests.rbridge.install import r_environment

        Path("page.R").write_text(script, encoding="utf-8")
        run(["Rscript", "page.R"], env=r_environment())


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
