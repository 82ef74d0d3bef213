"""Runs the examples of each page, in order, in a scratch copy of docs/examples.

A page's `python` and `pycon` blocks share one namespace, and its `r` blocks one R session.
What a `pycon` block prints must be what it shows. So must an `r` block, if it has `#>` lines.
A block after the line `<!-- not run: reason -->` is passed over.
"""

import doctest
import re
import shutil
from pathlib import Path

import pytest

from tests.rbridge.install import r_environment, run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
R_OUTPUT = re.compile(r"((?:^#>.*\n)+)", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples(page):
    return [
        (language, code)
        for skipped, language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not skipped and language in {"python", "pycon", "sh", "r"}
    ]


def name(page):
    return page.relative_to(ROOT).as_posix()


def r_steps(block):
    """Each stretch of code with the output shown after it, or None in a block that shows none."""
    parts = R_OUTPUT.split(block)
    if len(parts) == 1:
        return [(block, None)]
    shown = [re.sub(r"(?m)^#> ?", "", part) for part in parts[1::2]]
    return list(zip(parts[::2], [*shown, ""], strict=True))


def check_r(blocks, env=None):
    steps = [step for block in blocks for step in r_steps(block)]
    Path("page.R").write_text("".join(f'{code}\ncat("\\f")\n' for code, _ in steps), "utf-8")
    printed = run("Rscript", "page.R", env=env).split("\f")[:-1]
    for (code, shown), output in zip(steps, printed, strict=True):
        same = shown is None or doctest.OutputChecker().check_output(shown, output, FLAGS)
        assert same, f"{code}\nThe page shows:\n{shown}\nR prints:\n{output}"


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
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace.update(test.globs)
        elif language == "sh":
            run("bash", "-euc", code)
    if blocks := [code for language, code in examples(page) if language == "r"]:
        check_r(blocks, r_environment())


@pytest.mark.parametrize("wrong", ["x\n#> [1] 3\n", "x\n#> [1] 2\nx\n", "y <- x\n#> [1] 2\n"])
def test_r_output_that_differs_is_noticed(wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_r(["x <- 2\nx\n", "x\n#> [1] 2\n"])
    with pytest.raises(AssertionError, match="R prints"):
        check_r(["x <- 2\n", wrong])


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
