"""The wait between giving an answer and having the next page, with 200 respondents at once."""

from __future__ import annotations

import multiprocessing
import random
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from multiprocessing.connection import Connection as Pipe
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from flask import Flask, redirect, request
from werkzeug.wrappers import Response

from benchmarks.harness import Report, duration, ratio
from qolfast._web.server import serve
from qolfast._web.survey.app import MAX_BODY
from tests.web.survey.stored import query, stored_answers
from tests.web.survey.valuers import SMALL, small, valuer
from tests.web.survey.visitors import Connection, Person, Server, Visitor

RESPONDENTS = 200
THINKING = 12.6  # seconds: the median for an answer in Sullivan et al. (2020)
INTERVIEW, BURST = 48, 3  # answers


class _Timed:
    """A connection that adds up the time of an answer and of the page that follows it."""

    def __init__(self, url: str) -> None:
        self.send = Connection(url)
        self.waits: list[float] = []

    def __call__(self, method: str, path: str, form: Any) -> Any:
        start = time.perf_counter()
        response = self.send(method, path, form)
        if method == "POST":
            self.waits.append(0.0)
        if self.waits:
            self.waits[-1] += time.perf_counter() - start
        return response


def _serve_floor(database: Path, page: str, pipe: Pipe) -> None:
    """The least that any such survey does: commit one row durably, then send a fixed page."""
    db = sqlite3.connect(database, check_same_thread=False, isolation_level=None)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE a (b)")
    lock, app = threading.Lock(), Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_BODY

    def store() -> Response:
        with lock:
            db.execute("INSERT INTO a VALUES (?)", (request.form["answer"],))
        return redirect("/", 303)

    app.add_url_rule("/", "page", lambda: page)
    app.add_url_rule("/", view_func=store, methods=["POST"])
    serve(app, "127.0.0.1", 0, None, lambda addresses: pipe.send(addresses[0]))


@contextmanager
def _floor(database: Path, page: str) -> Iterator[str]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve_floor, args=(database, page, theirs))
    process.start()
    theirs.close()
    try:
        yield ours.recv()
    finally:
        process.kill()
        process.join()


def _phase(visitors: Sequence[Visitor], act: Callable[[Visitor], object]) -> tuple[Any, float]:
    """Let all act at once; return each answer's wait, and the time in all."""
    for visitor in visitors:
        visitor.send.waits.clear()
        visitor.send.send.close()  # The server drops a connection that has been idle.
    start = time.perf_counter()
    with ThreadPoolExecutor(len(visitors)) as pool:
        list(pool.map(act, visitors))
    waits = np.concatenate([visitor.send.waits for visitor in visitors])
    return waits, time.perf_counter() - start


def _pooled(phases: Sequence[tuple[Any, float]]) -> tuple[Any, float]:
    """The waits of several phases, and their answers a second."""
    waits = np.concatenate([waits for waits, _ in phases])
    return waits, len(waits) / sum(seconds for _, seconds in phases)


def _measure(url: str) -> tuple[list[Visitor], list[tuple[Any, float]]]:
    rng = random.Random(1)
    visitors = [Visitor(_Timed(url), Person(seed)) for seed in range(RESPONDENTS + 5)]
    alone, crowd = visitors[:5], visitors[5:]
    pauses = {v: rng.uniform(0, THINKING) for v in crowd}

    def burst(visitor: Visitor, answers: int = BURST) -> None:
        for _ in range(answers):
            if visitor.screen.stage != "finished":
                visitor.answer()

    def paced(visitor: Visitor) -> None:
        if pauses[visitor] < THINKING / 2:  # Half a round has the same rate as a whole one.
            time.sleep(pauses[visitor])
            visitor.answer()

    singles = [_phase([visitor], partial(burst, answers=INTERVIEW)) for visitor in alone]
    _phase(crowd, lambda visitor: visitor.go_to("tradeoff"))
    first, steady, second = (_phase(crowd, act) for act in (burst, paced, burst))
    # The first respondent warms the server.
    return visitors, [_pooled(singles[1:]), _pooled([steady]), _pooled([first, second])]


def _one_at_a_time(method: str, scratch: str) -> Any:
    """The waits in whole interviews of a method, after one that warms the server."""
    database, study = Path(scratch, f"{method}.sqlite"), Path(scratch, f"{method}.toml")
    study.write_text(tomli_w.dumps({"format": 2, **small(method)}), encoding="utf-8")
    with Server(database, study) as server:
        visitors = [
            Visitor(_Timed(server.url), valuer(method, seed)).go_to("finished") for seed in range(4)
        ]
    stored = query(database, "SELECT count(*) FROM answers")
    assert stored == [(sum(len(visitor.acknowledged) for visitor in visitors),)]
    return np.concatenate([visitor.send.waits for visitor in visitors[1:]])


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        database = Path(scratch, "survey.sqlite")
        with Server(database) as server:
            with closing(Connection(server.url)) as send:
                page = Visitor(send, Person(0)).go_to("tradeoff").screen.html
            visitors, ours = _measure(server.url)
        for visitor in visitors:
            assert stored_answers(database, visitor.path) == visitor.acknowledged
        with _floor(Path(scratch, "floor.sqlite"), page) as url:
            others, floors = _measure(url)
        stored = query(Path(scratch, "floor.sqlite"), "SELECT count(*) FROM a")
        assert stored == [(sum(len(visitor.acknowledged) for visitor in others),)]
        by_method = {method: _one_at_a_time(method, scratch) for method in SMALL}

    columns = ["load", "answers a second", "median", "95th percentile", "slowest"]
    report.table("From an answer to the next page", [*columns, "floor's median", "times the floor"])
    loads = ("1, no pause", f"{RESPONDENTS}, {THINKING} s an answer", f"{RESPONDENTS}, no pause")
    for load, (waits, rate), (floor, _) in zip(loads, ours, floors, strict=True):
        times = [*np.percentile(waits, [50, 95, 100]), np.median(floor)]
        report.row(load, f"{rate:.0f}", *map(duration, times), ratio(times[0] / times[-1]))
    answers = sum(len(visitor.acknowledged) for visitor in visitors)
    report.note(
        f"Each of the {answers:,} acknowledged answers of {len(visitors)} respondents "
        "was in the database once, after the server was killed."
    )
    columns = ["method", "median", "95th percentile", "times the floor"]
    report.table("The other methods, one respondent at a time", columns)
    for method, waits in by_method.items():
        median, high = np.percentile(waits, [50, 95])
        report.row(
            method, duration(median), duration(high), ratio(median / np.median(floors[0][0]))
        )
