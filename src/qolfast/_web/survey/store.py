"""The survey database. A write is one transaction, on disk before its method returns."""

import json
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any, Self

from qolfast._web.survey.study import StudyFile, parse
from qolfast.exceptions import DatabaseError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"qolf")
_RESPONDENT = "SELECT id, token, revision, turn, stage, shown, progress, asked_at FROM respondents"
_REPLY = """SELECT turn, stage, shown, progress, answer, browser_seconds, server_seconds,
    answered_at, undone, respondent FROM answers"""


@dataclass(frozen=True)
class Page:
    """What a respondent is shown: the stage, whatever varies within it, and the share done."""

    stage: str
    shown: dict[str, Any]
    progress: float


@dataclass(frozen=True)
class Reply:
    """A page with its answer."""

    turn: int
    page: Page
    answer: Any
    browser_seconds: float | None
    server_seconds: float | None
    answered_at: float
    undone: bool = False

    @property
    def seconds(self) -> float | None:
        """The browser's time leaves out the network, but it may not exceed the server's."""
        times = [time for time in (self.browser_seconds, self.server_seconds) if time is not None]
        return min(times, default=None)


@dataclass(frozen=True)
class Position:
    """Where a respondent stands. Before consent there is no row, and `id` is 0."""

    id: int
    token: str
    revision: int
    turn: int
    page: Page
    asked_at: float | None


class Store:
    """One survey's database, for any number of threads and processes."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if create and not path.exists():
            # Health answers and their links are for the owner's eyes.
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
        if not path.is_file():
            raise DatabaseError(f"{path}: there is no such database; `survey serve` makes one")
        self._uri = path.resolve().as_uri() + "?mode=rw"
        self._idle: list[sqlite3.Connection] = []
        # SQLite makes a blocked writer sleep and poll; a lock hands over at once.
        self._write_lock = threading.Lock()
        self._studies: dict[int, StudyFile] = {}
        try:
            self._check_format(create)
        except DatabaseError:
            self.close()
            raise

    def _check_format(self, create: bool) -> None:
        with self._connection() as db:
            if create and not db.execute("SELECT 1 FROM sqlite_master").fetchall():
                schema = files(__package__).joinpath("schema.sql").read_text(encoding="utf-8")
                db.execute("PRAGMA journal_mode = WAL")
                db.executescript(
                    f"""BEGIN IMMEDIATE; {schema}
                    INSERT INTO keys VALUES ('links', x'{secrets.token_hex(32)}');
                    PRAGMA application_id = {_APPLICATION_ID};
                    PRAGMA user_version = {FORMAT};
                    COMMIT;"""
                )
            (application,) = db.execute("PRAGMA application_id").fetchone()
            (version,) = db.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            raise DatabaseError(f"{self.path}: this is not a qolfast survey database")
        if version > FORMAT:
            raise DatabaseError(
                f"{self.path}: the database has format {version} and this qolfast reads up to "
                f"{FORMAT}; upgrade qolfast"
            )

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            try:
                db = self._idle.pop()
            except IndexError:
                db = self._connect()
            try:
                with db:  # commits, or rolls back on an error
                    yield db
            finally:
                self._idle.append(db)
        except sqlite3.Error as error:
            raise DatabaseError(f"{self.path}: {error}") from error

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(
            self._uri, uri=True, timeout=30, isolation_level=None, check_same_thread=False
        )
        try:
            # FULL syncs the log at each commit, so an answer outlives a power cut as well.
            db.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
            db.execute("PRAGMA foreign_keys = ON")
        except sqlite3.Error:
            db.close()
            raise
        return db

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._write_lock, self._connection() as db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._connection() as db:
            return db.execute(query, values).fetchall()

    def link_key(self) -> bytes:
        return bytes(self._rows("SELECT value FROM keys WHERE name = 'links'")[0][0])

    def latest_revision(self) -> int:
        """The newest revision of the study; 0 when none was served yet."""
        return int(self._rows("SELECT coalesce(max(revision), 0) FROM studies")[0][0])

    def study(self, revision: int) -> StudyFile:
        if revision not in self._studies:
            rows = self._rows("SELECT document FROM studies WHERE revision = ?", revision)
            self._studies[revision] = parse(json.loads(rows[0][0]))
        return self._studies[revision]

    def adopt(self, study: StudyFile) -> None:
        """Make `study` the one that new respondents get."""
        # The others were held to this rule too, so any one respondent's revision will do.
        for (revision,) in self._rows("SELECT revision FROM respondents LIMIT 1"):
            for key in ("instrument", "design"):
                if self.study(revision).document[key] != study.document[key]:
                    raise DatabaseError(
                        f"{self.path} holds answers given under another {key}. "
                        "Restore it in the study file, or start a new database with --database"
                    )
        latest = self.latest_revision()
        if latest and self.study(latest).document == study.document:
            return
        with self._transaction() as db:
            row = (latest + 1, _json(study.document), time.time())
            db.execute("INSERT INTO studies VALUES (?, ?, ?)", row)

    def invite(self, tokens: list[str]) -> list[int]:
        """Store invitations and return their numbers."""
        insert = "INSERT INTO invitations (token) VALUES (?)"
        with self._transaction() as db:
            return [db.execute(insert, (token,)).lastrowid or 0 for token in tokens]

    def invitation(self, token: str) -> int | None:
        rows = self._rows("SELECT number FROM invitations WHERE token = ?", token)
        return int(rows[0][0]) if rows else None

    def position(self, token: str) -> Position | None:
        rows = self._rows(f"{_RESPONDENT} WHERE token = ?", token)
        return _position(rows[0]) if rows else None

    def replies(self, respondent: int) -> list[Reply]:
        """The answers that stand, in order."""
        query = f"{_REPLY} WHERE respondent = ? AND NOT undone ORDER BY turn"
        return [_reply(row) for row in self._rows(query, respondent)]

    def reply(self, respondent: int, turn: int) -> Reply | None:
        rows = self._rows(f"{_REPLY} WHERE respondent = ? AND turn = ?", respondent, turn)
        return _reply(rows[0]) if rows else None

    def last_undone(self, respondent: int, stage: str) -> Reply | None:
        query = f"{_REPLY} WHERE respondent = ? AND stage = ? AND undone ORDER BY turn DESC LIMIT 1"
        rows = self._rows(query, respondent, stage)
        return _reply(rows[0]) if rows else None

    def everything(self) -> list[tuple[Position, list[Reply]]]:
        """Every respondent with every answer, undone ones too, as of one moment."""
        with self._connection() as db:
            db.execute("BEGIN")
            positions = [_position(row) for row in db.execute(f"{_RESPONDENT} ORDER BY id")]
            groups = groupby(db.execute(f"{_REPLY} ORDER BY respondent, turn"), lambda row: row[-1])
            replies = {key: [_reply(row) for row in rows] for key, rows in groups}
        return [(position, replies[position.id]) for position in positions]

    def advance(self, at: Position, reply: Reply, following: Page) -> bool:
        """Store an answer and the page after it. False if that turn was taken meanwhile."""
        with self._transaction() as db:
            moved = _move(db, at, following, reply.answered_at)
            if moved:
                times = (reply.browser_seconds, reply.server_seconds, reply.answered_at)
                db.execute(
                    "INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 0)",
                    (moved, at.turn, *_columns(reply.page), _json(reply.answer), *times),
                )
        return bool(moved)

    def retreat(self, at: Position, reply: Reply, now: float) -> bool:
        """Mark an answer undone and show its page again. False if that turn was taken meanwhile."""
        with self._transaction() as db:
            moved = _move(db, at, reply.page, now)
            if moved:
                undo = "UPDATE answers SET undone = 1 WHERE respondent = ? AND turn = ?"
                db.execute(undo, (at.id, reply.turn))
        return bool(moved)


def _move(db: sqlite3.Connection, at: Position, page: Page, now: float) -> int:
    """Take the respondent's turn, if it is still open; return their id, or else 0."""
    if not at.id:
        cursor = db.execute(
            "INSERT INTO respondents VALUES (NULL, ?, ?, 1, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            (at.token, at.revision, *_columns(page), now),
        )
        return (cursor.lastrowid or 0) if cursor.rowcount else 0
    cursor = db.execute(
        """UPDATE respondents SET turn = turn + 1, stage = ?, shown = ?, progress = ?, asked_at = ?
        WHERE id = ? AND turn = ?""",
        (*_columns(page), now, at.id, at.turn),
    )
    return at.id if cursor.rowcount else 0


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def _columns(page: Page) -> tuple[str, str, float]:
    return page.stage, _json(page.shown), page.progress


def _position(row: tuple[Any, ...]) -> Position:
    respondent, token, revision, turn, stage, shown, progress, asked_at = row
    page = Page(stage, json.loads(shown), progress)
    return Position(respondent, token, revision, turn, page, asked_at)


def _reply(row: tuple[Any, ...]) -> Reply:
    turn, stage, shown, progress, answer, browser, server, answered_at, undone, _ = row
    page = Page(stage, json.loads(shown), progress)
    return Reply(turn, page, json.loads(answer), browser, server, answered_at, bool(undone))
