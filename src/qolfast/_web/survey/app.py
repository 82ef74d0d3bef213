"""The web application: one address a respondent, plain forms, and a redirect after each answer.

Every form carries its turn, and the store takes each turn once. So a reload, a double click, a
second tab or a retry after a crash may all send an answer again, and it is stored once.
"""

import math
import re
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flask import Flask, abort, redirect, render_template, request
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from werkzeug.exceptions import HTTPException, TooManyRequests
from werkzeug.wrappers import Response

from qolfast._web.site import new_site
from qolfast._web.survey import flow, links, pages
from qolfast._web.survey.fields import TEXT_LIMIT, read_form
from qolfast._web.survey.store import Position, Reply, Store
from qolfast._web.survey.study import StudyFile

MAX_BODY = 128 * 1024
# Going back adds rows without end, so it stops at a turn that no real interview reaches.
_LAST_TURN_BACK = 5000
# One address may be a whole lecture hall.
_LINKS_AN_ADDRESS = 100


def create_app(
    store: Store,
    *,
    invited_only: bool = False,
    rate_limit: int = 600,
    clock: Callable[[], float] = time.time,
) -> Flask:
    """The application for the newest study in `store`."""
    views = _Views(store, invited_only, rate_limit, clock)
    app = new_site(__name__, max_body=MAX_BODY)
    app.add_template_filter(lambda text: re.split(r"\n\s*\n", text.strip()), "paragraphs")
    app.jinja_env.globals.update(text_limit=TEXT_LIMIT)
    app.add_url_rule("/", view_func=views.enter)
    app.add_url_rule("/declined", view_func=views.declined)
    app.add_url_rule("/r/<token>", view_func=views.show)
    app.add_url_rule("/r/<token>", view_func=views.receive, methods=["POST"])
    app.before_request(views.admit)
    app.register_error_handler(HTTPException, views.refuse)
    return app


class _Views:
    def __init__(
        self, store: Store, invited_only: bool, rate_limit: int, clock: Callable[[], float]
    ) -> None:
        self._store = store
        self._key = store.link_key()
        self._revision = store.latest_revision()
        self._study = store.study(self._revision)
        self._invited_only = invited_only
        self._rate_limit = rate_limit
        self._limiter = FixedWindowRateLimiter(MemoryStorage())
        # Two threads can otherwise start the storage's one expiry timer, which raises.
        self._limiter_lock = threading.Lock()
        self._clock = clock

    def admit(self) -> None:
        self._count("address", request.remote_addr, _LINKS_AN_ADDRESS * self._rate_limit)

    def enter(self) -> Response | tuple[str, int]:
        if self._invited_only:
            return self._message("invited_only"), 403
        self._count("new", request.remote_addr, self._rate_limit)
        # Addresses are relative throughout, so a proxy may serve the survey under any path.
        return redirect(f"r/{links.new_token(self._key)}", 303)

    def declined(self) -> str:
        return self._message("declined")

    def show(self, token: str) -> str:
        at = self._locate(token)
        fields = self._store.study(at.revision).forms.get(at.page.stage, ())
        filled = {}
        if fields and (earlier := self._store.last_undone(at.id, at.page.stage)):
            filled = {field.key: field.write(earlier.answer[field.name]) for field in fields}
        return self._page(at, filled, {})

    def receive(self, token: str) -> Response | tuple[str, int]:
        at, now = self._locate(token), self._clock()
        form = request.form
        turn = form.get("turn", type=int)
        if turn is None or not 0 <= turn <= at.turn:
            abort(400)
        earlier = self._store.replies(at.id)
        # The second look proves that no other request moved on while the answers were read.
        if turn < at.turn or at.page.stage == "finished" or (at.id and self._moved(at)):
            return self._late(at, turn)
        if "back" in form:
            if not _may_go_back(at):
                abort(400)
            taken = self._store.retreat(at, earlier[-1], now)
        else:
            study = self._store.study(at.revision)
            answer, errors = _read_answer(study, at.page.stage)
            if errors:
                return self._page(at, form.to_dict(flat=False), errors), 422
            elapsed = None if at.asked_at is None else max(0.0, now - at.asked_at)
            reply = Reply(turn, at.page, answer, _browser_seconds(), elapsed, now)
            following = flow.next_page(study, at.id, [*earlier, reply])
            taken = self._store.advance(at, reply, following)
        return redirect(token, 303) if taken else self._late(self._locate(token), turn)

    def refuse(self, error: HTTPException) -> tuple[str, int, list[tuple[str, str]]]:
        code = error.code or 500
        key = {404: "not_found", 429: "too_fast"}.get(code, "failed")
        return self._message(key), code, error.get_headers()

    def _moved(self, at: Position) -> bool:
        return self._store.position(at.token) != at

    def _late(self, at: Position, turn: int) -> Response:
        """Lead a request for a turn already taken to the current page; say so if it differed."""
        kept = self._store.reply(at.id, turn)
        if kept is None or "back" in request.form:
            same = kept is None and "back" in request.form
        else:
            sent = _read_answer(self._store.study(at.revision), kept.page.stage)
            same = sent == (kept.answer, {})
        return redirect(at.token if same else f"{at.token}?stale", 303)

    def _locate(self, token: str) -> Position:
        if links.is_ours(self._key, token):
            self._count("link", token, self._rate_limit)
            if position := self._store.position(token):
                return position
            if not self._invited_only or self._store.invitation(token):
                return Position(0, token, self._revision, 0, flow.CONSENT, None)
        self._count("unknown", request.remote_addr, self._rate_limit)
        abort(404)

    def _count(self, kind: str, who: str | None, a_minute: int) -> None:
        with self._limiter_lock:
            allowed = self._limiter.hit(RateLimitItemPerMinute(a_minute), kind, who or "")
        if not allowed:
            raise TooManyRequests(retry_after=60)

    def _page(
        self, at: Position, filled: Mapping[str, Sequence[str]], errors: Mapping[str, str]
    ) -> str:
        study = self._store.study(at.revision)
        template, variables = pages.content(study, at.page)
        variables.update(here=at.token, turn=at.turn, filled=filled, errors=errors)
        variables.update(back=_may_go_back(at), stale="stale" in request.args)
        return _render(study, template, variables)

    def _message(self, key: str) -> str:
        words = self._study.words
        variables = {"stage": key, "heading": words["title"], "lead": words[key]}
        return _render(self._study, "message.html", variables)


def _render(study: StudyFile, template: str, variables: Mapping[str, Any]) -> str:
    root = "../" * (request.path.count("/") - 1)
    language = study.document["language"]
    return render_template(template, words=study.words, language=language, root=root, **variables)


def _may_go_back(at: Position) -> bool:
    # Once a respondent has seen their weights, the choices behind them are final.
    fixed = ("consent", "health", "ranking", "finished")
    return at.page.stage not in fixed and at.turn < _LAST_TURN_BACK


def _read_answer(study: StudyFile, stage: str) -> tuple[Any, dict[str, str]]:
    if stage not in flow.CHOICES:
        return read_form(study.forms.get(stage, ()), request.form.to_dict(flat=False))
    if request.form.get("answer") not in flow.CHOICES[stage]:
        abort(400)
    return request.form["answer"], {}


def _browser_seconds() -> float | None:
    seconds = request.form.get("seconds", type=float)
    return seconds if seconds is not None and 0 <= seconds < math.inf else None
