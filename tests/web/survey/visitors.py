"""Simulated respondents who know the survey only by its pages, and a real server for them."""

import http.client
import random
import re
import subprocess
import sys
from html.parser import HTMLParser
from urllib.parse import urlencode, urljoin, urlsplit

from qolfast._input.instruments import INSTRUMENTS

SURVEYED = [name for name, system in INSTRUMENTS.items() if system.worst_level is None]
EQ5D = ("mo", "sc", "ua", "pd", "ad")
CHOICE_STAGES = ("tradeoff", "dead")


class Screen(HTMLParser):
    """What one page shows."""

    def __init__(self, html):
        super().__init__()
        self.html = html
        self.stage = self.turn = None
        self.progress = 0
        self.sides = {}
        self.inputs = {}
        self.amounts = {}
        self._side = "state"
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        name = found.get("name", "")
        if tag == "main":
            self.stage = found["data-stage"]
        elif tag == "progress":
            self.progress = int(found["value"])
        elif name == "turn":
            self.turn = int(found["value"])
        elif name == "answer":
            self._side = found["value"]
        elif name.startswith("q-"):
            self.inputs.setdefault(name, found.get("type", tag))
        elif "data-item" in found:
            self._side = found["data-item"]
        elif "data-amount" in found:
            self.amounts.setdefault(self._side, {})[found["data-kind"]] = float(
                found["data-amount"]
            )
        elif "data-level" in found:
            side = self.sides.setdefault(self._side, {})
            side[found["data-dimension"]] = int(found["data-level"])


class Person:
    """Additive preferences, with dead somewhere among the states."""

    def __init__(self, seed, dimensions=EQ5D, levels=5, dead=0.3):
        rng = random.Random(seed)
        shares = {name: rng.uniform(1, 3) for name in dimensions}
        self.importance = {name: share / sum(shares.values()) for name, share in shares.items()}
        self._curve = {name: rng.uniform(0.9, 1.5) for name in dimensions}
        self._levels = levels
        self.dead = dead

    def loss(self, levels):
        return sum(
            self.importance[name] * ((level - 1) / (self._levels - 1)) ** self._curve[name]
            for name, level in levels.items()
        )

    def reply(self, screen):
        """The form that this person sends for a page."""
        if screen.stage == "consent":
            return {"answer": "agree"}
        if screen.stage == "tradeoff":
            return {"answer": min(screen.sides, key=lambda side: self.loss(screen.sides[side]))}
        if screen.stage == "dead":
            return {
                "answer": "better" if 1 - self.loss(screen.sides["state"]) > self.dead else "worse"
            }
        typed = {"number": "70", "textarea": "Fine."}
        return {name: typed.get(kind, "1") for name, kind in screen.inputs.items()}


class Visitor:
    """A person at a browser. `send(method, path, form)` returns status, headers and text."""

    def __init__(self, send, person, path="/"):
        self.send, self.person, self.path = send, person, path
        self.acknowledged = []
        self.returned_to = None
        self.load()

    def load(self, path=None):
        status, headers, text = self.send("GET", path or self.path, None)
        if status == 303:
            self.path = urljoin(self.path, headers["Location"])
            return self.load()
        assert status == 200, (status, text)
        self.screen = Screen(text)
        return self.screen

    def post(self, form):
        """Send a form for the page in view, without looking at what follows."""
        return self.send("POST", self.path, {"turn": self.screen.turn, **form})

    def answer(self, form=None):
        form = {**self.person.reply(self.screen), **(form or {})}
        status, headers, text = self.post(form)
        assert status == 303, (status, text)
        self.acknowledged.append((self.screen.turn, self.screen.sides, form.get("answer")))
        if urlsplit(headers["Location"]).netloc:  # a panel's address, which is never followed
            self.returned_to = headers["Location"]
            return self.load()
        return self.load(urljoin(self.path, headers["Location"]))

    def go_back(self):
        assert self.post({"back": 1})[0] == 303
        return self.load()

    def go_to(self, stage):
        for _ in range(400):
            if self.screen.stage == stage:
                return self
            self.answer()
        raise AssertionError(f"never reached {stage}")


class Server:
    """`qolfast survey serve` in a process of its own, on this machine's loopback address."""

    def __init__(self, database, *arguments, seed=None):
        self.database, self._arguments, self.port = database, arguments, 0
        seeded = f"import random; from qolfast._cli import main; random.seed({seed}); main()"
        self._program = ["-m", "qolfast"] if seed is None else ["-c", seeded]

    def start(self):
        command = [sys.executable, *self._program, "survey", "serve", *self._arguments]
        command += ["--database", self.database, "--port", self.port]
        self.process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
        line = self.process.stdout.readline()
        found = re.search(r"http://127\.0\.0\.1:(\d+)/", line)
        if not found:
            self.kill()
            raise AssertionError(f"the server did not start: {line!r}")
        self.url, self.port = found[0], int(found[1])
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


class Connection:
    """One kept-alive connection, as a `send` for a Visitor."""

    def __init__(self, url, headers=None):
        self._http = http.client.HTTPConnection(urlsplit(url).netloc, timeout=120)
        self._headers = {"Content-Type": "application/x-www-form-urlencoded", **(headers or {})}

    def __call__(self, method, path, form):
        try:
            self._http.request(method, path, form and urlencode(form, doseq=True), self._headers)
            response = self._http.getresponse()
            return response.status, response.headers, response.read().decode()
        except (OSError, http.client.HTTPException):
            self.close()
            raise

    def close(self):
        self._http.close()
