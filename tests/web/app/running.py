"""The app, as the command runs it and as a client within the test."""

import html
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple

OWN_PAGE = {"Origin": "http://localhost"}
DANISH = {"form": "eq5d5l", "country": "Denmark", "value_set": "eq5d5l-dk"}


class Running(NamedTuple):
    process: subprocess.Popen
    url: str
    port: int


@contextmanager
def running(temporary):
    """`qolfast app`, with ``temporary`` as the system's folder for temporary files."""
    command = [sys.executable, "-m", "qolfast", "app", "--no-browser"]
    environment = {**os.environ, "TMPDIR": str(temporary)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            found = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())
            assert found, "the app did not start"
            yield Running(process, found[0], int(found[1]))
        finally:
            process.kill()


def files_in(folder):
    return [name for _, _, names in os.walk(folder) for name in names]


def text_of(page):
    return html.unescape(" ".join(re.sub(r"<[^>]+>", " ", page).split()))


class File:
    """An upload, driven as the page's script drives it."""

    def __init__(self, client, content, name="data.csv"):
        content = content.encode() if isinstance(content, str) else content
        about = {"name": name, "size": len(content)}
        begun = client.post("/files", data=about, headers=OWN_PAGE).json
        self.client, self.address = client, "/" + begun["address"]
        for at in range(0, len(content), begun["piece"]):
            piece = content[at : at + begun["piece"]]
            sent = client.put(f"{self.address}/{at}", data=piece, headers=OWN_PAGE)
            assert sent.status_code == 200

    def page(self, form=None, verb=""):
        response = self.client.post(self.address + verb, data=form, headers=OWN_PAGE)
        assert response.status_code == 200
        return response.text

    def text(self, form=None, verb=""):
        return text_of(self.page(form, verb))

    def download(self, verb, form):
        """(the file's name, its content)"""
        said = self.page(form, f"/{verb}")
        link = re.search(r'<a href="(.+?)" download>(.+?)</a>', said)
        assert link, text_of(said)
        with self.client.get("/" + link[1]) as response:
            return html.unescape(link[2]), response.data

    def code(self, form):
        found = re.findall(r'<pre id="code-(\w+)">(.*?)</pre>', self.page(form), re.DOTALL)
        return {door: html.unescape(code) for door, code in found}
