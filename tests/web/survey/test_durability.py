"""No answer is lost and none is stored twice."""

import http.client
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import tomli_w

from qolfast import paprika
from qolfast._web.survey import flow
from tests.web.survey.stored import query, stored_answers
from tests.web.survey.valuers import PANEL, small, valuer
from tests.web.survey.visitors import Connection, Person, Server, Visitor

pytestmark = pytest.mark.slow


@pytest.fixture
def short_study(tmp_path):
    path = tmp_path / "short.toml"
    path.write_text("format = 1\n[design]\nbudget = 4\n")
    return path


def test_every_page_survives_a_reload_and_a_repeated_answer(site):
    visitor = site.visit()
    while visitor.screen.stage != "finished":
        assert visitor.screen.html == visitor.load().html
        assert visitor.post(visitor.person.reply(visitor.screen))[0] == 303
        assert "already answered" not in visitor.answer().html
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged
    assert query(site.database, "SELECT count(*) FROM respondents") == [(1,)]


def test_of_two_tabs_the_first_answer_is_kept_and_the_second_is_told(site):
    first = site.visit().go_to("tradeoff")
    second = site.visit(path=first.path)
    first.answer({"answer": "left"})
    assert "already answered" in second.answer({"answer": "right"}).html
    assert second.screen.sides == first.screen.sides
    assert stored_answers(site.database, first.path) == first.acknowledged


def test_an_old_tab_cannot_answer_a_question_that_replaced_its_own(site):
    first = site.visit().go_to("tradeoff")
    first.answer({"answer": "left"})
    second = site.visit(path=first.path)
    first.post({"back": 1})
    first.load()
    first.answer({"answer": "right"})
    assert "already answered" in second.answer().html
    assert stored_answers(site.database, first.path) == first.acknowledged


@pytest.mark.parametrize("stage", ["consent", "tradeoff"])
def test_of_answers_that_race_exactly_one_is_stored(site, monkeypatch, stage):
    visitor = site.visit().go_to(stage)
    barrier, next_page = threading.Barrier(6, timeout=60), flow.next_page

    def together(*arguments):
        barrier.wait()  # All have found the turn open, and none has written.
        return next_page(*arguments)

    def post(answer):
        client = site.client.application.test_client()
        return client.post(visitor.path, data={"turn": visitor.screen.turn, "answer": answer})

    monkeypatch.setattr(flow, "next_page", together)
    answers = ["agree"] * 6 if stage == "consent" else ["left", "right", "equal"] * 2
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(post, answers))
    *earlier, (_, _, kept) = stored_answers(site.database, visitor.path)
    assert earlier == visitor.acknowledged
    assert ["stale" in response.location for response in responses] == [a != kept for a in answers]


def test_an_answer_that_cannot_be_stored_is_not_acknowledged(site):
    visitor = site.visit().go_to("tradeoff")
    fail = "CREATE TRIGGER disk_full BEFORE INSERT ON answers BEGIN SELECT RAISE(FAIL, 'full'); END"
    query(site.database, fail)
    status, _, html = visitor.post({"answer": "left"})
    assert status == 500 and "did not go through" in html
    assert visitor.screen.html == visitor.load().html
    query(site.database, "DROP TRIGGER disk_full")
    visitor.go_to("finished")
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged


def test_an_interview_goes_on_when_the_engine_starts_to_pick_other_questions(site, monkeypatch):
    unchanged = site.visit().go_to("tradeoff")
    unchanged.answer()
    interview = paprika.Interview
    monkeypatch.setattr(
        paprika, "Interview", lambda *a, seed, **k: interview(*a, seed=seed + 1000, **k)
    )
    assert unchanged.screen.html == unchanged.load().html
    unchanged.go_to("finished")
    assert stored_answers(site.database, unchanged.path) == unchanged.acknowledged


@pytest.mark.parametrize(("method", "crowd", "kills"), [("paprika", 16, 3), ("lottery", 200, 2)])
def test_killing_the_server_under_load_loses_and_duplicates_nothing(
    database, short_study, method, crowd, kills
):
    if method == "lottery":
        study = {"format": 2, **small(method, states=[["222332"], ["434545"]]), **PANEL}
        short_study.write_text(tomli_w.dumps({**study, "demographics": [], "feedback": []}))
    answered, failures, everyone_in = (
        threading.Semaphore(0),
        [],
        threading.Barrier(crowd, timeout=120),
    )
    deadline = time.monotonic() + 240

    def respond(seed):
        def retrying(method, path, form):
            while time.monotonic() < deadline:
                try:
                    return send(method, path, form)
                except (OSError, http.client.HTTPException):
                    failures.append(seed)
                    time.sleep(0.1)
            raise TimeoutError

        with closing(Connection(server.url)) as send:
            person = Person(seed) if method == "paprika" else valuer(method, seed)
            visitor = Visitor(retrying, person, f"/?pid={seed}")
            everyone_in.wait()
            while visitor.screen.stage != "finished":
                # A retry of an answer that was stored but not acknowledged is no conflict.
                assert "already answered" not in visitor.answer().html
                answered.release()
        return visitor

    with Server(database, short_study) as server, ThreadPoolExecutor(crowd) as pool:
        running = [pool.submit(respond, seed) for seed in range(crowd)]
        for _ in range(kills):
            assert all(answered.acquire(timeout=120) for _ in range(3 * crowd))
            server.kill()
            server.start()
        visitors = [future.result() for future in running]
    assert failures
    assert query(database, "PRAGMA integrity_check") == [("ok",)]
    assert query(database, "SELECT count(*) FROM respondents") == [(crowd,)]
    for seed, visitor in enumerate(visitors):
        stored = stored_answers(database, visitor.path)
        if method == "paprika":
            assert stored == visitor.acknowledged
        else:
            assert [row[::2] for row in stored] == [row[::2] for row in visitor.acknowledged]
            assert visitor.returned_to == f"http://127.0.0.1:9/complete?pid={seed}"
    if method == "lottery":
        blocks = "SELECT count(*) FROM fieldwork GROUP BY json_extract(plan, '$.blocks')"
        assert query(database, blocks) == [(100,), (100,)]


def test_200_simultaneous_respondents_lose_no_answer(database, short_study, survey, exported):
    everyone_in = threading.Barrier(200, timeout=120)

    def respond(seed):
        with closing(Connection(server.url)) as send:
            visitor = Visitor(send, Person(seed))
            send.close()  # The server would drop it if the wait were long.
            everyone_in.wait()
            return visitor.go_to("finished")

    with Server(database, short_study) as server, ThreadPoolExecutor(200) as pool:
        visitors = list(pool.map(respond, range(200)))
        assert "200 started, 200 finished" in survey("export", "--min-seconds", 0).stdout
    for visitor in visitors:
        assert stored_answers(database, visitor.path) == visitor.acknowledged
    turns = {(row["respondent"], row["turn"]) for row in exported("answers.csv")}
    assert len(turns) == sum(len(visitor.acknowledged) for visitor in visitors)
