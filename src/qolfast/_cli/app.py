"""``qolfast app``"""

from __future__ import annotations

import shutil
import signal
import tempfile
import threading
import webbrowser
from contextlib import suppress

import click

from qolfast._system.atomic import scratch_folder
from qolfast._system.extras import require
from qolfast.exceptions import UsageError


@click.command("app")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def command(port: int, no_browser: bool) -> None:
    """Score a file by point and click, in a page on this computer."""
    for module in ("flask", "waitress", "matplotlib", "scipy"):
        require(module, "app")
    from qolfast._web import server
    from qolfast._web.app.routes import create_app

    def announce(addresses: list[str]) -> None:
        # Ctrl-C is how the app is meant to end, so it is no failure.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # What libraries put aside for an unfinished job then goes with the uploads.
        tempfile.tempdir = str(folder)
        click.echo(f"qolfast is open at {addresses[0]}")
        click.echo("Your files stay on this computer. Press Ctrl-C to stop.", err=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=addresses[:1], daemon=True).start()

    with suppress(KeyboardInterrupt), scratch_folder() as folder:
        try:
            server.serve(create_app(folder), "127.0.0.1", port, None, announce)
        except UsageError as error:
            raise UsageError(str(error).replace("--host or ", "")) from None
        finally:
            # An unfinished job may add a file while the folder is emptied, so it is done twice.
            shutil.rmtree(folder, ignore_errors=True)
