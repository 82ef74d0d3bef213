"""Links, privacy and limits."""

import csv
import re
import signal
import sys
from contextlib import closing
from urllib.parse import urljoin

import pytest

from qolfast._web.survey.app import MAX_BODY
from tests.web.survey.stored import query, stored_answers
from tests.web.survey.visitors import Connection, Person, Server, Visitor


def test_links_are_long_and_share_nothing(site):
    tokens = [site.send("GET", "/")[1]["Location"].removeprefix("r/") for _ in range(300)]
    assert len(set(tokens)) == 300
    assert {len(token) for token in tokens} == {36}
    assert all(len(set(characters)) > 48 for characters in zip(*tokens, strict=True))


def test_a_link_that_is_nearly_right_opens_nothing(site):
    path = site.visit().go_to("vas").path
    changed = [path[:i] + ("A" if path[i] != "A" else "B") + path[i + 1 :] for i in range(3, 39)]
    for wrong in [*changed, path[:-1], path + "A", path + "%0A", "/r/1", "/r/" + "é" * 36]:
        for method in ("GET", "POST"):
            status, _, html = site.send(method, wrong, {"turn": 0, "answer": "agree"})
            assert status == 404 and "does not open a survey" in html
    assert query(site.database, "SELECT count(*) FROM respondents") == [(1,)]


def test_no_route_gives_the_answers_of_others(site):
    first = site.visit().go_to("feedback")
    first.answer({"q-comments": "a private remark"})
    second = site.visit()
    while second.screen.stage != "finished":
        html = second.answer().html
        assert "private remark" not in html and first.path[3:] not in html
    routes = {rule.rule for rule in site.client.application.url_map.iter_rules()}
    assert routes == {"/", "/declined", "/r/<token>", "/static/<path:filename>"}
    assert site.send("GET", "/static/../schema.sql")[0] == 404


def test_pages_are_not_cached_and_do_not_pass_their_address_on(site):
    _, headers, _ = site.send("GET", site.visit().go_to("vas").path)
    assert headers["Cache-Control"] == "no-store"
    assert headers["Referrer-Policy"] == "no-referrer"
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "Set-Cookie" not in headers


def test_every_address_on_a_page_stays_under_a_proxys_path(site):
    visitor = site.visit()
    pages = [(visitor.path, visitor.screen.html), ("/declined", site.send("GET", "/declined")[2])]
    pages += [(visitor.path, visitor.answer().html), ("/a/b/c", site.send("GET", "/a/b/c")[2])]
    for path, html in pages:
        addresses = re.findall(r'(?:href|src|action)="(?!data:)([^"]+)', html)
        assert len(addresses) >= 2
        for address in addresses:
            outside = urljoin(f"/health{path}", address)
            assert outside.startswith("/health/")
            assert site.send("GET", outside.removeprefix("/health"))[0] == 200


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_the_database_is_private_to_its_owner(site):
    site.visit().go_to("vas")
    assert {path.stat().st_mode & 0o777 for path in site.database.parent.iterdir()} == {0o600}


def test_an_invited_survey_starts_only_from_an_invitation(open_site, survey, exported):
    uninvited = open_site().visit().path
    printed = survey("invite", 3, "--url", "https://example.org/health").stdout
    invitations = list(csv.DictReader(printed.splitlines()))
    assert [row["invitation"] for row in invitations] == ["1", "2", "3"]
    site = open_site(invited_only=True)
    assert site.send("GET", "/")[0] == 403
    assert site.send("POST", uninvited, {"turn": 0, "answer": "agree"})[0] == 404
    site.visit(path=invitations[1]["link"].removeprefix("https://example.org/health")).go_to("vas")
    survey("export")
    assert [row["invitation"] for row in exported("respondents.csv")] == ["2"]


@pytest.mark.parametrize(
    "form",
    [{}, {"turn": "x"}, {"turn": -1}, {"turn": 5}, {"turn": 10**30}, {"turn": 4, "answer": "up"}],
)
def test_a_malformed_answer_is_refused_and_stores_nothing(site, form):
    visitor = site.visit().go_to("tradeoff")
    status, _, html = site.send("POST", visitor.path, {"answer": "left", **form})
    assert status == 400 and "earlier answers are saved" in html
    assert stored_answers(site.database, visitor.path) == visitor.acknowledged


def test_an_oversized_request_is_refused_but_the_longest_comment_fits(site):
    visitor = site.visit().go_to("feedback")
    assert visitor.post({"q-comments": "x" * MAX_BODY})[0] == 413
    assert visitor.answer({"q-comments": "\U0001f600" * 2000}).stage == "finished"


def test_a_link_over_its_rate_is_refused_and_others_carry_on(open_site):
    site = open_site(rate_limit=10)
    hasty, calm = site.visit(), site.visit()
    assert [site.send("GET", hasty.path)[0] for _ in range(10)] == [200] * 9 + [429]
    status, headers, html = hasty.post({"answer": "agree"})
    assert (status, headers["Retry-After"]) == (429, "60") and "wait a minute" in html
    calm.go_to("instructions")
    assert query(site.database, "SELECT count(*) FROM respondents") == [(1,)]


@pytest.mark.parametrize(
    ("path", "status", "allowed"), [("/", 303, 5), ("/r/unknown", 404, 5), ("/declined", 200, 500)]
)
def test_an_address_over_its_rate_is_refused(open_site, path, status, allowed):
    site = open_site(rate_limit=5)
    assert [site.send("GET", path)[0] for _ in range(allowed + 1)] == [status] * allowed + [429]


@pytest.mark.parametrize("trusted", [False, True])
def test_a_forwarded_address_counts_only_from_a_trusted_proxy(database, trusted):
    proxy = ["--trusted-proxy", "127.0.0.1"] if trusted else []
    with Server(database, "--rate-limit", 1, *proxy) as server:
        statuses = []
        for address in ("127.0.0.2", "127.0.0.3", "127.0.0.3"):
            with closing(Connection(server.url, {"X-Forwarded-For": address})) as send:
                statuses.append(send("GET", "/", None)[0])
    assert statuses == [303, 303 if trusted else 429, 429]


def test_the_server_listens_on_loopback_limits_sizes_and_stops_cleanly(database, survey):
    # Server.start accepts only 127.0.0.1 as the address that the socket reports.
    with Server(database) as server, closing(Connection(server.url)) as send:
        visitor = Visitor(send, Person(1)).go_to("vas")
        with closing(Connection(server.url, {"Content-Length": str(10**9)})) as large:
            assert large("POST", visitor.path, None)[0] == 413
        with closing(Connection(server.url, {"Padding": "x" * 16_500})) as large:
            assert large("GET", "/", None)[0] == 431
        busy = survey("serve", "--port", server.port, exit_code=2)
        assert f"cannot listen on 127.0.0.1 port {server.port}" in busy.output
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(60) == 0
    assert [path.name for path in database.parent.iterdir()] == [database.name]
    assert stored_answers(database, visitor.path) == visitor.acknowledged
