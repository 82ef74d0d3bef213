"""Serving an application with Waitress."""

import logging
import signal
import sys
from collections.abc import Callable
from typing import Any

from flask import Flask
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server
from waitress.wasyncore import close_all

from qolfast.exceptions import UsageError

_THREADS = 4


class _Channel(HTTPChannel):  # type: ignore[misc]
    """A connection that the main loop leaves alone while a worker is sending a small response.

    Otherwise the loop spins on a buffer that the worker has locked, and starves that worker of the
    GIL: with 200 connections it cost three quarters of the throughput. The worker wakes the loop
    when it is done.
    """

    def writable(self) -> bool:
        sending = self.requests and 0 < self.total_outbufs_len < 64 * 1024
        return not sending and bool(super().writable())


def serve(
    app: Flask, host: str, port: int, proxy: str | None, ready: Callable[[list[str]], None]
) -> None:
    """Serve until interrupted or terminated; `ready` is given the addresses once they listen."""
    options: dict[str, Any] = {}
    if proxy:
        options = {"trusted_proxy": proxy, "trusted_proxy_headers": {"x-forwarded-for"}}
    dispatchers: dict[int, Any] = {}
    try:
        server: Any = create_server(
            app,
            map=dispatchers,
            host=host,
            port=port,
            threads=_THREADS,
            connection_limit=_connection_limit(),
            asyncore_use_poll=True,  # select() stops at 1,024 descriptors
            channel_timeout=30,
            cleanup_interval=10,
            max_request_header_size=16 * 1024,
            # The application refuses what is somewhat too large with a page of its own.
            max_request_body_size=2 * app.config["MAX_CONTENT_LENGTH"],
            ident="qolfast",
            **options,
        )
    except (OSError, ValueError) as error:
        close_all(dispatchers)  # what was opened before the address failed
        reason = getattr(error, "strerror", None) or error
        raise UsageError(
            f"cannot listen on {host} port {port} ({reason}); change --host or --port"
        ) from None
    # Waitress warns of every request that waits for a thread, which is normal in a burst.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    addresses = []
    for listener in dispatchers.values():
        if isinstance(listener, BaseWSGIServer):
            listener.channel_class = _Channel
            name, number = listener.socket.getsockname()[:2]
            addresses.append(f"http://{f'[{name}]' if ':' in name else name}:{number}/")
    ready(addresses)
    server.run()


def _connection_limit() -> int:
    """As many as the process may open: each respondent's browser keeps a few connections."""
    if sys.platform == "win32":
        return 500  # select() takes 512 sockets there
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 4096 if hard == resource.RLIM_INFINITY else min(4096, hard)
    if 0 <= soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    return wanted * 3 // 4
