"""The code that the page shows runs, and gives the files that the page gives."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.web.app.running import DANISH, File

pytestmark = pytest.mark.slow

CASES = {
    "-my trial's.csv": (
        "who;visit;arm;Gå;b;c;d;e\n"
        + "".join(
            f"{i};{visit};{'xy'[i % 2]};{level};if;if;{'-9' if i == 5 else 'if'};{last}\n"
            for i in range(8)
            for visit, level, last in (
                ("baseline", "so so", "if"),
                ("month 6", "if", "if?"[: i + 2]),
            )
        ),
        DANISH
        | {"column.mo": "Gå", "column.sc": "b", "column.ua": "c", "column.pd": "d"}
        | {"column.ad": "e", "level.if": "1", "level.so so": "3", "level.if?": "2"}
        | {"missing": "-9, refused", "missing.sc": "8", "errors": "on", "delimiter": ";"}
        | {"id": "who", "group": "arm", "discount": "0.035", "name": "u"},
    ),
    "sf12.csv": (
        ",".join(f"q{i}" for i in range(1, 13)) + "\n2,3,3,5,5,5,5,1,2,1,5,5\n",
        {"form": "sf12v2", "country": "United Kingdom", "value_set": "sf6d12-uk"}
        | {"items": ",".join(f"q{i}" for i in range(1, 13))},
    ),
    "wide.csv": (
        "id,state_baseline,state_month6\na,00010,02113\nb,40000,00000\n",
        DANISH | {"first_level": "0"},
    ),
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """(the code at each door, the files that the page gave)"""
    from qolfast._web.app.routes import create_app

    client = create_app(tmp_path_factory.mktemp("uploads")).test_client()
    code, made = {"Command": "", "Python": "", "R": ""}, {}
    for name, (content, form) in CASES.items():
        file = File(client, content, name)
        made |= dict(file.download(verb, form) for verb in ("score", "report"))
        code = {door: f"{code[door]}{file.code(form)[door]}\n" for door in code}
    return code, made


@pytest.mark.parametrize("door", ["Command", "Python", "R"])
def test_the_code_gives_the_same_files(shown, tmp_path, door):
    code, made = shown
    for name, (content, _) in CASES.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    (tmp_path / "script").write_text(code[door], encoding="utf-8")
    environment = None
    if door == "R":
        from tests.rbridge.install import r_environment

        environment = r_environment() | {"LC_ALL": "C.UTF-8"}
    program = {"Command": ["bash", "-e"], "Python": [sys.executable], "R": ["Rscript"]}[door]
    done = subprocess.run(
        [*program, "script"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, code[door] + done.stderr
    assert [name for name in made if Path(tmp_path, name).read_bytes() != made[name]] == []


def test_no_command_is_shown_that_would_split_a_name(client):
    file = File(client, 'id,"x,y"\na,13224\n')
    assert list(file.code(DANISH | {"codes": "x,y"})) == ["Python", "R"]
