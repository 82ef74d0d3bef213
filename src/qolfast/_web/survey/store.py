"""The survey database. A write is one transaction, on disk before its method returns."""

import json
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import astuple
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any, Self

from qolfast._web.survey.records import (
    OVER_QUOTA,
    TASKS_DONE,
    Admitted,
    Entry,
    Page,
    Position,
    Reply,
    Transcript,
)
from qolfast._web.survey.study import StudyFile, parse
from qolfast.exceptions import DatabaseError

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"qolf")
_RESPONDENT = """SELECT id, token, revision, turn, stage, shown, progress, asked_at, plan,
    language, interviewer, panel_id FROM respondents LEFT JOIN fieldwork ON respondent = id"""
_ADMITTED = f"""SELECT a.answer, json_extract(f.plan, '$.blocks'),
    r.progress >= {TASKS_DONE} OR r.asked_at >= ?
    FROM respondents r LEFT JOIN fieldwork f ON f.respondent = r.id
    LEFT JOIN answers a ON a.respondent = r.id AND a.turn = 1 AND a.stage = 'screening'
    WHERE r.stage NOT IN ('screening', 'screened_out', 'over_quota', 'withdrawn')"""
_REPLY = """SELECT turn, stage, shown, progress, answer, browser_seconds, server_seconds,
    answered_at, undone, respondent FROM answers"""
_NEXT_ID = """SELECT 1 + max((SELECT coalesce(max(id), 0) FROM respondents),
    (SELECT coalesce(max(respondent), 0) FROM erased))"""

# Given everyone admitted so far, a newcomer's first page and plan.
Admit = Callable[[list[Admitted]], tuple[Page, dict[str, Any]]]


class Store:
    """One survey's database, for any number of threads and processes.

    A file of an earlier format is migrated by `create` or `migrate`. Otherwise it stays as it is,
    and can be read but not written.
    """

    def __init__(self, path: Path, *, create: bool = False, migrate: bool = False) -> None:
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
        self._format = FORMAT
        try:
            self._format = self._check_format(create)
            if self._format < FORMAT and (create or migrate):
                self._migrate()
            elif self._format < FORMAT:
                self.close()  # New connections get the tables that the file lacks.
        except DatabaseError:
            self.close()
            raise

    def _check_format(self, create: bool) -> int:
        with self._connection() as db:
            if create and not db.execute("SELECT 1 FROM sqlite_master").fetchall():
                db.execute("PRAGMA journal_mode = WAL")
                db.executescript(
                    f"""BEGIN IMMEDIATE; {_schema(1)}
                    INSERT INTO keys VALUES ('links', x'{secrets.token_hex(32)}');
                    PRAGMA application_id = {_APPLICATION_ID};
                    PRAGMA user_version = 1;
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
        return int(version)

    def _migrate(self) -> None:
        with self._transaction() as db:
            # Another process may have got here first.
            if db.execute("PRAGMA user_version").fetchone() == (1,):
                for statement in _schema(2).split(";"):
                    db.execute(statement)
                db.execute("PRAGMA user_version = 2")
        self._format = FORMAT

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
            if self._format < FORMAT:
                db.executescript(_schema(2).replace("CREATE TABLE", "CREATE TEMP TABLE"))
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
            for key in ("method", "instrument", "design"):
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

    def panelist(self, panel_id: str) -> Position | None:
        rows = self._rows(f"{_RESPONDENT} WHERE panel_id = ?", panel_id)
        return _position(rows[0]) if rows else None

    def positions(self) -> list[Position]:
        return [_position(row) for row in self._rows(f"{_RESPONDENT} ORDER BY id")]

    def admitted(self, since: float) -> list[Admitted]:
        """Everyone admitted. Those hold their places who did the tasks or answered `since`."""
        with self._connection() as db:
            return _admitted(db, since)

    def erased(self) -> list[int]:
        return [number for (number,) in self._rows("SELECT respondent FROM erased")]

    def replies(self, respondent: int) -> list[Reply]:
        """The answers that stand, in order."""
        query = f"{_REPLY} WHERE respondent = ? AND NOT undone ORDER BY turn"
        return [_reply(row) for row in self._rows(query, respondent)]

    def reply(self, respondent: int, turn: int) -> Reply | None:
        rows = self._rows(f"{_REPLY} WHERE respondent = ? AND turn = ?", respondent, turn)
        return _reply(rows[0]) if rows else None

    def last_undone(self, respondent: int, page: Page) -> Reply | None:
        query = f"""{_REPLY} WHERE respondent = ? AND stage = ? AND shown = ? AND undone
            ORDER BY turn DESC LIMIT 1"""
        rows = self._rows(query, respondent, page.stage, _json(page.shown))
        return _reply(rows[0]) if rows else None

    def everything(self) -> list[Transcript]:
        """Every respondent with every answer, undone ones too, as of one moment."""
        with self._connection() as db:
            db.execute("BEGIN")
            positions = [_position(row) for row in db.execute(f"{_RESPONDENT} ORDER BY id")]
            groups = groupby(db.execute(f"{_REPLY} ORDER BY respondent, turn"), lambda row: row[-1])
            replies = {key: [_reply(row) for row in rows] for key, rows in groups}
        return [Transcript(position, replies[position.id]) for position in positions]

    def advance(self, at: Position, reply: Reply, following: Page) -> bool:
        """Store an answer and the page after it. False if that turn was taken meanwhile."""
        with self._transaction() as db:
            return bool(_advance(db, at, reply, following))

    def admit(self, at: Position, reply: Reply, decide: Admit, since: float) -> bool:
        """As `advance`, with nobody else admitted between the counting and the decision."""
        with self._transaction() as db:
            following, plan = decide(_admitted(db, since))
            moved = _advance(db, at, reply, following)
            if moved:
                row = (_json(plan), moved)
                db.execute("UPDATE fieldwork SET plan = ? WHERE respondent = ?", row)
        return bool(moved)

    def readmit(
        self, at: Position, is_full: Callable[[list[Admitted]], bool], since: float, now: float
    ) -> bool:
        """Give back a place that lapsed, or end the interview if it is taken. False then."""
        unchanged = "SELECT 1 FROM respondents WHERE id = ? AND turn = ? AND asked_at = ?"
        with self._transaction() as db:
            # After a double click they hold the place already, and must not be counted against it.
            if db.execute(unchanged, (at.id, at.turn, at.asked_at)).fetchall():
                if is_full(_admitted(db, since)):
                    return not _move(db, at, OVER_QUOTA, now)
                db.execute("UPDATE respondents SET asked_at = ? WHERE id = ?", (now, at.id))
        return True

    def withdraw(self, at: Position, now: float) -> None:
        """End an interview, whatever its turn."""
        with self._transaction() as db:
            db.execute(
                """UPDATE respondents SET turn = turn + 1, stage = 'withdrawn', shown = '{}',
                progress = 0, asked_at = ? WHERE id = ? AND stage != 'withdrawn'""",
                (now, at.id),
            )

    def erase(self, respondents: Collection[int]) -> None:
        """Delete respondents, then rewrite the file and empty its log, where old rows linger."""
        rows = [(number,) for number in respondents]
        with self._transaction() as db:
            for statement in (
                """UPDATE invitations SET token = 'erased ' || number
                WHERE token = (SELECT token FROM respondents WHERE id = ?)""",
                "DELETE FROM answers WHERE respondent = ?",
                "DELETE FROM fieldwork WHERE respondent = ?",
                "DELETE FROM respondents WHERE id = ?",
                "INSERT OR IGNORE INTO erased VALUES (?)",
            ):
                db.executemany(statement, rows)
        try:
            with self._write_lock, self._connection() as db:
                db.execute("VACUUM")
                if db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                    raise DatabaseError(f"{self.path}: another program is reading the database")
        except DatabaseError as error:
            raise DatabaseError(
                f"{error}. The answers are deleted, but traces may remain in the file until "
                f"`survey erase {' '.join(map(str, respondents)) or '--withdrawn'}` succeeds"
            ) from None

    def retreat(self, at: Position, reply: Reply, now: float) -> bool:
        """Mark an answer undone and show its page again. False if that turn was taken meanwhile."""
        with self._transaction() as db:
            moved = _move(db, at, reply.page, now)
            if moved:
                undo = "UPDATE answers SET undone = 1 WHERE respondent = ? AND turn = ?"
                db.execute(undo, (at.id, reply.turn))
        return bool(moved)


def _schema(version: int) -> str:
    return files(__package__).joinpath(f"schema-{version}.sql").read_text(encoding="utf-8")


def _admitted(db: sqlite3.Connection, since: float) -> list[Admitted]:
    return [
        Admitted(json.loads(screening or "{}"), json.loads(blocks or "{}"), bool(holds))
        for screening, blocks, holds in db.execute(_ADMITTED, (since,))
    ]


def _advance(db: sqlite3.Connection, at: Position, reply: Reply, following: Page) -> int:
    moved = _move(db, at, following, reply.answered_at)
    if moved:
        times = (reply.browser_seconds, reply.server_seconds, reply.answered_at)
        db.execute(
            "INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 0)",
            (moved, at.turn, *_columns(reply.page), _json(reply.answer), *times),
        )
    return moved


def _move(db: sqlite3.Connection, at: Position, page: Page, now: float) -> int:
    """Take the respondent's turn, if it is still open; return their id, or else 0."""
    if not at.id:
        known = f"{_RESPONDENT} WHERE token = ? UNION ALL {_RESPONDENT} WHERE panel_id = ?"
        if db.execute(known, (at.token, at.entry.panel_id)).fetchall():
            return 0
        (number,) = db.execute(_NEXT_ID).fetchone()
        row = (number, at.token, at.revision, *_columns(page), now)
        db.execute("INSERT INTO respondents VALUES (?, ?, ?, 1, ?, ?, ?, ?)", row)
        db.execute("INSERT INTO fieldwork VALUES (?, ?, ?, ?, NULL)", (number, *astuple(at.entry)))
        return int(number)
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
    respondent, token, revision, turn, stage, shown, progress, asked_at, plan, *entry = row
    page = Page(stage, json.loads(shown), progress)
    return Position(
        respondent, token, revision, turn, page, asked_at, Entry(*entry), json.loads(plan or "{}")
    )


def _reply(row: tuple[Any, ...]) -> Reply:
    turn, stage, shown, progress, answer, browser, server, answered_at, undone, _ = row
    page = Page(stage, json.loads(shown), progress)
    return Reply(turn, page, json.loads(answer), browser, server, answered_at, bool(undone))
