"""What every application here starts from: size limits, security headers and the static files."""

import hashlib
from pathlib import Path

from flask import Flask, request
from werkzeug.wrappers import Response

_STATIC = Path(__file__).with_name("static")
_POLICY = {
    "default-src": "'none'",
    "script-src": "'self'",
    "style-src": "'self'",
    "img-src": "data:",
    "form-action": "'self'",
    "base-uri": "'none'",
    "frame-ancestors": "'none'",
}


def new_site(module: str, *, max_body: int, policy: dict[str, str] | None = None) -> Flask:
    """An application with the templates beside `module`. `policy` replaces CSP directives."""
    app = Flask(module, static_folder=_STATIC)
    app.config.update(MAX_CONTENT_LENGTH=max_body, SEND_FILE_MAX_AGE_DEFAULT=86400)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    # A digest in the address lets browsers keep the styles and scripts until these change.
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_STATIC.iterdir())))
    app.jinja_env.globals["assets"] = digest.hexdigest()[:10]
    directives = {**_POLICY, **(policy or {})}
    headers = {
        "Content-Security-Policy": "; ".join(map(" ".join, directives.items())),
        # A page's address may be a secret.
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(headers)
        if request.endpoint != "static" or response.status_code >= 400:
            response.headers["Cache-Control"] = "no-store"
        return response

    return app
