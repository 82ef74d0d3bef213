"""Withdrawing, and `survey erase`."""

import sqlite3
from contextlib import closing

import pytest

from tests.web.survey.stored import query, stored_answers, token_of
from tests.web.survey.valuers import PANEL, small, valuer
from tests.web.survey.visitors import Connection, Person, Server, Visitor

SHORT = {"design": {"budget": 1, "repeats": 0}}


def on_disk(folder, pattern="survey.sqlite*"):
    return b"".join(path.read_bytes() for path in folder.glob(pattern))


def remark(visitor, text):
    # Long enough to spill over into pages of its own.
    visitor.go_to("feedback").answer({"q-comments": f"{text} 健康健康健康 " * 80})
    return visitor


def test_whoever_withdraws_is_in_no_later_export(open_site, survey, exported, tmp_path):
    site = open_site({**small("lottery"), **PANEL})
    stays, leaves = (remark(site.visit(valuer("lottery"), f"/?pid={n}"), n) for n in ("in", "gone"))
    survey("export")
    assert b"gone" in on_disk(tmp_path, "survey-export/*")
    link = f"/r/{token_of(leaves.path)}"
    assert f'href="{token_of(link)}?withdraw"' in leaves.screen.html
    assert leaves.load(f"{link}?withdraw").stage == "withdraw"
    assert leaves.load().stage == "finished"
    for _ in range(2):
        assert site.send("POST", link, {"withdraw": 1})[0] == 303
    assert leaves.load().stage == "withdrawn"
    assert "1 who withdrew" in survey("export").stderr
    assert b"gone" not in on_disk(tmp_path, "survey-export/*")
    for name in ("answers.csv", "respondents.csv", "lottery.csv", "quality.csv"):
        assert {row["respondent"] for row in exported(name)} == {"1"}
    assert "Erased respondent 2" in survey("erase", "--withdrawn").stdout
    assert b"gone" not in on_disk(tmp_path) and stays.load().stage == "finished"
    assert "Nobody has withdrawn" in survey("erase", "--withdrawn").stdout


def test_an_open_tab_cannot_answer_after_withdrawing(site):
    visitor = site.visit().go_to("tradeoff")
    site.send("POST", visitor.path, {"withdraw": 1})
    visitor.post({"answer": "left"})
    assert visitor.load().stage == "withdrawn"
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged


@pytest.mark.parametrize("by", ["number", "link", "panel id"])
def test_erasing_leaves_no_trace_while_the_database_is_open(open_site, survey, tmp_path, by):
    site = open_site({**SHORT, **PANEL})
    link = survey("invite", 1).stdout.split(",")[-1].strip()
    paths = ["/?pid=first", f"/r/{token_of(link)}?pid=panelist-x", "/?pid=third"]
    visitors = [site.visit(Person(1, dead=-1), path).go_to("vas") for path in paths]
    for visitor, text in zip(visitors, ("kept", "secret", "kept"), strict=True):
        remark(visitor, text)
    query(site.database, "PRAGMA wal_checkpoint")  # Now the file has the rows as well as its log.
    traces = [b"secret", b"panelist-x", token_of(link).encode()]
    for name in ("survey.sqlite", "survey.sqlite-wal"):
        assert all(trace in on_disk(tmp_path, name) for trace in traces)
    survey("erase", *{"number": [2], "link": [link]}.get(by, ["--panel-id", "panelist-x"]))
    assert not any(trace in on_disk(tmp_path) for trace in traces)
    assert query(site.database, "PRAGMA integrity_check") == [("ok",)]
    for other in visitors[::2]:
        assert stored_answers(site.database, other.path) == other.acknowledged


def test_an_erased_number_is_not_given_again(site, survey, exported):
    site.visit().go_to("vas")
    survey("export")
    survey("erase", 1)
    assert "0 started" in survey("export").stdout and exported("answers.csv") == []
    site.visit().go_to("vas")
    survey("export", "--invalid", 1)
    assert [row["respondent"] for row in exported("respondents.csv")] == ["2"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "say whom to erase"),
        ([1, 9], "'9' is no respondent's number"),
        (["abc"], "give it with --panel-id"),
        (["--panel-id", "x"], "no respondent has 'x'"),
        ([2], "one respondent's number and another's panel id"),
    ],
)
def test_in_doubt_nobody_is_erased(open_site, survey, arguments, message):
    site = open_site({**SHORT, **PANEL})
    for panel_id in ("2", "abc"):
        site.visit(path=f"/?pid={panel_id}").answer()
    assert message in survey("erase", *arguments, exit_code=2).output
    assert query(site.database, "SELECT count(*) FROM respondents") == [(2,)]


def test_a_reader_that_keeps_the_log_is_reported(site, survey, tmp_path, monkeypatch):
    remark(site.visit(), "secret")
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **{**k, "timeout": 0.05}))
    with closing(connect(site.database)) as reader:
        reader.executescript("BEGIN; SELECT count(*) FROM answers")
        assert "until `survey erase 1` succeeds" in survey("erase", 1, exit_code=1).output
    survey("erase", 1)
    assert b"secret" not in on_disk(tmp_path)


@pytest.mark.slow
def test_a_running_server_carries_on(database, survey, tmp_path):
    with Server(database) as server, closing(Connection(server.url)) as send:
        gone, other = (Visitor(send, Person(n)).go_to("tradeoff") for n in (1, 2))
        survey("erase", 1)
        assert gone.post({"answer": "left"})[0] == 400
        other.answer()
        assert token_of(gone.path).encode() not in on_disk(tmp_path)
    assert stored_answers(database, other.path) == other.acknowledged
