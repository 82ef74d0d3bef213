"""The app's addresses, and who may call them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from flask import Flask, abort, render_template, request, send_file
from werkzeug.exceptions import HTTPException

from qolfast._input.wording import counted
from qolfast._system.version import __version__
from qolfast._web.app import calculators, design, plan, uploads
from qolfast._web.app.messages import CHOICES, LABELS
from qolfast._web.app.pickers import TITLES, Form, alike
from qolfast._web.app.scoring import Scoring
from qolfast._web.site import new_site

_CALCULATORS = {
    "state": calculators.one_state,
    "compare": calculators.comparison,
    "shortfall": calculators.shortfall,
}


def _refuse_strangers() -> None:
    """Another site's page can send requests here, also under a name of its own that it rebinds."""
    host, port = request.headers.get("Host", "").lower(), request.environ["SERVER_PORT"]
    own = [name + end for name in ("127.0.0.1", "localhost") for end in (f":{port}", "")]
    if host not in own[:: 1 if port == "80" else 2]:
        abort(403, "The app answers only at 127.0.0.1 and localhost.")
    origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site", "none")
    reads = request.method in ("GET", "HEAD")
    if site not in ("same-origin", "none") or (
        origin != f"http://{host}" and (origin or not reads)
    ):
        abort(403, "The app answers only its own page. Type its address into the browser.")


def _decimals(value: float, places: int = 3) -> str:
    return "" if value != value else f"{value:z.{places}f}".replace("-", "\N{MINUS SIGN}")


def create_app(folder: Path) -> Flask:
    """The application. Its uploads go in ``folder``."""
    app = new_site(__name__, max_body=uploads.PIECE_BYTES, policy={"connect-src": "'self'"})
    files = uploads.Uploads(folder)
    app.before_request(_refuse_strangers)
    app.jinja_env.globals.update(
        LABELS=LABELS, CHOICES=CHOICES, TITLES=TITLES, alike=alike, counted=counted, zip=zip
    )
    app.jinja_env.globals.update(
        QUESTIONNAIRES=plan.QUESTIONNAIRES, GOOD_BIT=plan.GOOD_BIT, UNITS=design.UNITS
    )
    app.jinja_env.filters.update(
        decimals=_decimals,
        thousands="{:,}".format,
        sentence=lambda text: text[:1].upper() + text[1:] + "." * (text[-1:] not in ".?"),
    )

    @app.errorhandler(HTTPException)
    def in_plain_text(error: HTTPException) -> Any:
        fault = "Something went wrong in qolfast. The window that runs it shows what."
        text = fault if error.code == 500 else error.description
        return text, error.code, {"Content-Type": "text/plain; charset=utf-8"}

    @app.get("/")
    def page() -> str:
        return render_template("page.html", version=__version__, limit=uploads.MOST_BYTES // 10**6)

    @app.post("/<any(state, compare, shortfall):name>")
    def calculate(name: str) -> str:
        form = Form(request.form)
        return render_template(f"{name}.html", form=form, **_CALCULATORS[name](form))

    @app.post("/files")
    def begin() -> dict[str, Any]:
        if (size := request.form.get("size", -1, type=int)) < 0:
            abort(400, "The file's size is not known.")
        key = files.begin(request.form.get("name", ""), size)
        return {"address": f"files/{key}", "piece": uploads.PIECE_BYTES}

    @app.put("/files/<key>/<int:offset>")
    def append(key: str, offset: int) -> str:
        with files.using(key) as upload:
            upload.append(offset, request.get_data())
        return ""

    @app.delete("/files/<key>")
    def close(key: str) -> str:
        files.close(key)
        return ""

    @app.get("/files/<key>/progress")
    def progress(key: str) -> list[Any]:
        return list(files.find(key).doing)

    @app.post("/files/<key>")
    def look(key: str) -> str:
        with files.using(key) as upload:
            scoring = Scoring(upload, Form(request.form))
            return render_template("file.html", form=scoring.form, job=scoring)

    @app.post("/files/<key>/<any(score, report):verb>")
    def make(key: str, verb: str) -> str:
        with files.using(key) as upload:
            heard = Scoring(upload, Form(request.form)).make(verb)
            made = upload.made.get(verb)
            return render_template("made.html", heard=heard, made=made, link=f"files/{key}/{verb}")

    @app.get("/files/<key>/<any(score, report):verb>")
    def download(key: str, verb: str) -> Any:
        with files.using(key) as upload:
            path = upload.made.get(verb) or abort(404)
            return send_file(path, "application/octet-stream", as_attachment=True)

    return app
