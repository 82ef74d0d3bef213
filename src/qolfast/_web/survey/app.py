"""The web application: one address a respondent, plain forms, and a redirect after each answer.

Every form carries its turn, and the store takes each turn once. So a reload, a double click, a
second tab or a retry after a crash may all send an answer again, and it is stored once.
"""

import math
import re
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import urlencode

from flask import Flask, abort, g, redirect, render_template, request
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from werkzeug.exceptions import Forbidden, HTTPException, TooManyRequests
from werkzeug.wrappers import Response

from qolfast._web.site import new_site
from qolfast._web.survey import flow, links, pages
from qolfast._web.survey.fields import TEXT_LIMIT, read_form
from qolfast._web.survey.methods.method import View
from qolfast._web.survey.records import ENDINGS, Entry, Position, Reply, Transcript
from qolfast._web.survey.store import Store
from qolfast._web.survey.wording import Wording

MAX_BODY = 128 * 1024
# One address may be a whole lecture hall.
_LINKS_AN_ADDRESS = 100
_PANEL_ID_LIMIT = 256


class _TurnedAwayError(Forbidden):
    """Its description is the wording key of the reason."""


def create_app(
    store: Store,
    *,
    invited_only: bool = False,
    rate_limit: int = 600,
    clock: Callable[[], float] = time.time,
) -> Flask:
    """The application for the newest study in `store`."""
    views = _Views(store, invited_only, rate_limit, clock)
    # Browsers hold every redirect after a form to this policy, and a panel passes its people on.
    returns = store.study(store.latest_revision()).fieldwork.panel
    policy = {"form-action": "'self' http: https:"} if returns else {}
    app = new_site(__name__, max_body=MAX_BODY, policy=policy)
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
        # The newest addresses serve everyone, so that a wrong one can be mended.
        self._panel = self._study.fieldwork.panel
        self._invited_only = invited_only
        self._rate_limit = rate_limit
        self._limiter = FixedWindowRateLimiter(MemoryStorage())
        # Two threads can otherwise start the storage's one expiry timer, which raises.
        self._limiter_lock = threading.Lock()
        self._clock = clock

    def admit(self) -> None:
        self._count("address", request.remote_addr, _LINKS_AN_ADDRESS * self._rate_limit)

    def enter(self) -> Response:
        if self._invited_only:
            raise _TurnedAwayError("invited_only")
        self._count("new", request.remote_addr, self._rate_limit)
        at = self._newcomer(links.new_token(self._key))
        # Addresses are relative throughout, so a proxy may serve the survey under any path.
        return redirect(f"r/{self._link(at)}", 303)

    def declined(self) -> Response | str:
        address = self._return("screened_out", self._entry())
        return redirect(address, 303) if address else self._message("declined")

    def show(self, token: str) -> str:
        at = self._locate(token)
        view = self._view(at)
        if "withdraw" in request.args and _may_withdraw(at):
            words = self._wording().words
            variables = {"heading": words["withdraw_title"], "lead": words["withdraw"]}
            return self._render("withdraw.html", stage="withdraw", here=token, **variables)
        filled = {}
        earlier = view.fields and self._store.last_undone(at.id, at.page)
        if earlier:
            filled = {field.key: field.write(earlier.answer[field.name]) for field in view.fields}
        return self._page(at, view, filled, {})

    def receive(self, token: str) -> Response | tuple[str, int]:
        at, now = self._locate(token), self._clock()
        study, form = self._store.study(at.revision), request.form
        if "withdraw" in form:
            self._store.withdraw(at, now)
            return redirect(self._link(at), 303)
        turn = form.get("turn", type=int)
        if turn is None or not 0 <= turn <= at.turn:
            abort(400)
        earlier = self._store.replies(at.id)
        # The second look proves that no other request moved on while the answers were read.
        if turn < at.turn or at.page.stage in ENDINGS or (at.id and self._moved(at)):
            return self._late(at, turn)
        # The newest quotas hold for everyone who is not yet in, or is no longer.
        fieldwork = self._study.fieldwork
        since = now - fieldwork.idle_seconds
        if fieldwork.quotas and flow.has_lapsed(at, since):
            is_full = partial(fieldwork.is_full, Transcript(at, earlier).answers(["screening"]))
            if not self._store.readmit(at, is_full, since, now):
                return redirect(self._return("over_quota", at.entry) or at.token, 303)
        if "back" in form:
            if not flow.may_go_back(study, at):
                abort(400)
            taken = self._store.retreat(at, earlier[-1], now)
            return redirect(at.token, 303) if taken else self._late(self._locate(token), turn)
        view = self._view(at)
        answer, errors = _read_answer(view)
        if errors:
            return self._page(at, view, form.to_dict(flat=False), errors), 422
        elapsed = None if at.asked_at is None else max(0.0, now - at.asked_at)
        reply = Reply(turn, at.page, answer, _browser_seconds(), elapsed, now)
        following = flow.next_page(study, at, [*earlier, reply])
        if flow.needs_admission(study, at.page, following):
            decide = partial(flow.admission, self._study, reply, following)
            taken = self._store.admit(at, reply, decide, since)
        else:
            taken = self._store.advance(at, reply, following)
        if not taken:
            return self._late(self._locate(token), turn)
        moved = self._store.position(at.token) if at.entry.panel_id else None
        return redirect((moved and self._return(moved.page.stage, at.entry)) or at.token, 303)

    def refuse(self, error: HTTPException) -> tuple[str, int, list[tuple[str, str]]]:
        code = error.code or 500
        key = {404: "not_found", 429: "too_fast"}.get(code, "failed")
        if isinstance(error, _TurnedAwayError):
            key = str(error.description)
        return self._message(key), code, error.get_headers()

    def _moved(self, at: Position) -> bool:
        return self._store.position(at.token) != at

    def _late(self, at: Position, turn: int) -> Response:
        """Lead a request for a turn already taken to the current page; say so if it differed."""
        if address := self._return(at.page.stage, at.entry):
            return redirect(address, 303)
        kept = self._store.reply(at.id, turn)
        if kept is None or "back" in request.form:
            same = kept is None and "back" in request.form
        else:
            same = _read_answer(self._view(replace(at, page=kept.page))) == (kept.answer, {})
        return redirect(at.token if same else f"{at.token}?stale", 303)

    def _locate(self, token: str) -> Position:
        if links.is_ours(self._key, token):
            self._count("link", token, self._rate_limit)
            at = self._store.position(token)
            if at is None and (not self._invited_only or self._store.invitation(token)):
                at = self._newcomer(token)
            if at is not None:
                g.wording = self._store.study(at.revision).wording(at.entry.language)
                return at
        self._count("unknown", request.remote_addr, self._rate_limit)
        abort(404)

    def _newcomer(self, token: str) -> Position:
        """Somebody who has not consented, unless their panel id has."""
        entry = self._entry()
        if self._panel:
            if entry.panel_id is None and self._panel.required:
                raise _TurnedAwayError("panel_missing")
            if known := entry.panel_id and self._store.panelist(entry.panel_id):
                if known.token == token or self._panel.resume:
                    return known
                raise _TurnedAwayError("panel_used")
        return Position(0, token, self._revision, 0, flow.CONSENT, None, entry)

    def _entry(self) -> Entry:
        """What the link says. Until consent it travels in the address, and nothing is stored."""
        study, given = self._study, request.args
        tags = {tag.lower(): tag for tag in study.languages}
        language = tags.get(given.get("lang", "").lower()) or request.accept_languages.best_match(
            list(study.languages), study.wording().language
        )
        names = study.fieldwork.interviewers
        picked = {str(n): name for n, name in enumerate(names, 1)}
        named = given.get("interviewer")
        interviewer = named if named in names else picked.get(request.form.get("q-interviewer", ""))
        panel_id = given.get(self._panel.parameter, "").strip() if self._panel else ""
        usable = 0 < len(panel_id) <= _PANEL_ID_LIMIT and panel_id.isprintable()
        return Entry(language, interviewer, panel_id if usable else None)

    def _query(self, entry: Entry) -> str:
        parts = {
            self._panel.parameter if self._panel else "": entry.panel_id,
            "interviewer": entry.interviewer,
            "lang": entry.language if len(self._study.languages) > 1 else None,
        }
        query = urlencode({key: value for key, value in parts.items() if value})
        return query and f"?{query}"

    def _link(self, at: Position) -> str:
        return at.token if at.id else at.token + self._query(at.entry)

    def _return(self, stage: str, entry: Entry) -> str | None:
        return self._panel.address(stage, entry.panel_id) if self._panel else None

    def _count(self, kind: str, who: str | None, a_minute: int) -> None:
        with self._limiter_lock:
            allowed = self._limiter.hit(RateLimitItemPerMinute(a_minute), kind, who or "")
        if not allowed:
            raise TooManyRequests(retry_after=60)

    def _view(self, at: Position) -> View:
        return pages.view(self._store.study(at.revision), at)

    def _page(
        self,
        at: Position,
        view: View,
        filled: Mapping[str, Sequence[str]],
        errors: Mapping[str, str],
    ) -> str:
        variables = dict(view.variables, here=self._link(at), turn=at.turn)
        if not at.id:
            variables["query"] = self._query(at.entry)
            variables["languages"] = [
                (wording, at.token + self._query(replace(at.entry, language=tag)))
                for tag, wording in self._study.languages.items()
            ]
        return self._render(
            view.template,
            **variables,
            filled=filled,
            errors=errors,
            back=flow.may_go_back(self._store.study(at.revision), at),
            stale="stale" in request.args and at.page.stage != "withdrawn",
            withdraw=_may_withdraw(at),
            panel=self._return(at.page.stage, at.entry),
        )

    def _wording(self) -> Wording:
        """The respondent's, or for somebody unknown that of the link."""
        wording: Wording = g.get("wording") or self._study.wording(request.args.get("lang"))
        return wording

    def _message(self, key: str) -> str:
        words = self._wording().words
        return self._render("message.html", stage=key, heading=words["title"], lead=words[key])

    def _render(self, template: str, **variables: Any) -> str:
        wording, root = self._wording(), "../" * (request.path.count("/") - 1)
        return render_template(
            template, words=wording.words, language=wording.language, root=root, **variables
        )


def _may_withdraw(at: Position) -> bool:
    return bool(at.id) and at.page.stage != "withdrawn"


def _read_answer(view: View) -> tuple[Any, dict[str, str]]:
    values, errors = read_form(view.fields, request.form.to_dict(flat=False))
    if not view.choices:
        return values, errors or view.check(values)
    if request.form.get("answer") not in view.choices:
        abort(400)
    return request.form["answer"], errors


def _browser_seconds() -> float | None:
    seconds = request.form.get("seconds", type=float)
    return seconds if seconds is not None and 0 <= seconds < math.inf else None
