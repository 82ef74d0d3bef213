"""Who may call the app, and what it leaves on the disk."""

import http.client
import json
import signal
import socket
import threading
from contextlib import closing

import pytest
from click.testing import CliRunner

from qolfast._cli import main
from qolfast._web.app import scoring, uploads
from tests.web.app.running import DANISH, OWN_PAGE, File, files_in, running

STATES = "state\n13224\n"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "localhost:81"},
        {"Origin": "http://other.example"},
        {"Origin": "http://localhost:81"},
        {"Origin": "null"},
        {**OWN_PAGE, "Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_sites_are_refused(client, headers):
    file = File(client, STATES)
    file.download("score", DANISH)
    for path in ("/", "/static/app.js", f"{file.address}/score"):
        assert client.get(path, headers=headers).status_code == 403
    assert client.post(file.address, headers=headers).status_code == 403


def test_a_change_must_say_where_it_comes_from(client):
    assert client.post("/files", data={"size": 1}).status_code == 403


def test_the_page_may_load_nothing_from_elsewhere_and_is_not_cached(client):
    headers = client.get("/").headers
    policy = [part.split()[1:] for part in headers["Content-Security-Policy"].split(";")]
    assert {source for part in policy for source in part} == {"'none'", "'self'", "data:"}
    assert headers["Cache-Control"] == "no-store"


def test_a_file_past_the_limit_is_refused_before_any_of_it_is_sent(client, tmp_path):
    response = client.post("/files", data={"size": uploads.MOST_BYTES + 1}, headers=OWN_PAGE)
    assert (response.status_code, files_in(tmp_path)) == (413, [])
    assert "501 MB, and the app takes up to 500 MB" in response.text


def test_a_file_is_read_only_at_its_stated_size(client):
    address = client.post("/files", data={"size": 9}, headers=OWN_PAGE).json["address"]
    assert client.put(f"/{address}/0", data=STATES, headers=OWN_PAGE).status_code == 400
    assert client.put(f"/{address}/0", data="state\n", headers=OWN_PAGE).status_code == 200
    assert client.post(f"/{address}", headers=OWN_PAGE).status_code == 400


def test_closing_deletes_the_upload_and_what_was_made(client, tmp_path):
    file = File(client, STATES)
    file.download("score", DANISH)
    assert len(files_in(tmp_path)) == 2
    client.delete(file.address, headers=OWN_PAGE)
    assert files_in(tmp_path) == []
    assert client.get(f"{file.address}/score").status_code == 410


def test_closing_ends_a_job_that_is_under_way(client, tmp_path, monkeypatch):
    file, score_by = File(client, STATES), scoring.score_by

    def closed_meanwhile(*arguments, **options):
        client.application.test_client().delete(file.address, headers=OWN_PAGE)
        score_by(*arguments, **options)

    monkeypatch.setattr(scoring, "score_by", closed_meanwhile)
    assert client.post(f"{file.address}/score", data=DANISH, headers=OWN_PAGE).status_code == 410
    assert files_in(tmp_path) == []


def test_an_upload_that_lies_idle_is_deleted(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "IDLE_SECONDS", 0.2)
    earlier = set(threading.enumerate())
    uploads.Uploads(tmp_path).begin("data.csv", 0)
    for timer in set(threading.enumerate()) - earlier:
        timer.join(30)
    assert files_in(tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_the_command_refuses_a_large_body_unread_and_leaves_nothing(tmp_path, number):
    with running(tmp_path) as app, closing(http.client.HTTPConnection("127.0.0.1", app.port)) as to:
        own = {"Origin": app.url[:-1], "Content-Type": "application/x-www-form-urlencoded"}
        to.request("POST", "/files", "name=data.csv&size=100", own)
        address = json.load(to.getresponse())["address"]
        to.request("PUT", f"/{address}/0", None, own | {"Content-Length": str(10**9)})
        assert to.getresponse().status == 413
        assert files_in(tmp_path) == ["data.csv"]
        app.process.send_signal(number)
        assert app.process.wait(60) == (129 if number == signal.SIGHUP else 0)
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_a_usage_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = CliRunner().invoke(main, ["app", "--no-browser", "--port", port])
    assert result.exit_code == 2
    assert "change --port" in result.output
