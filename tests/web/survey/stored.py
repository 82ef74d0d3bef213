"""Reading a survey database with nothing but SQL, to check what the server says it stored."""

import json
import sqlite3
from contextlib import closing

from tests.web.survey.visitors import CHOICE_STAGES


def query(database, sql, *values):
    with closing(sqlite3.connect(database)) as db, db:
        return db.execute(sql, values).fetchall()


def token_of(link):
    return link.partition("?")[0].rpartition("/")[2]


def stored_answers(database, link):
    """A respondent's rows in the form of `Visitor.acknowledged`."""
    sql = """SELECT a.turn, a.stage, a.shown, a.answer FROM answers a
        JOIN respondents r ON r.id = a.respondent WHERE r.token = ? ORDER BY a.turn"""
    rows = []
    for turn, stage, shown, answer in query(database, sql, token_of(link)):
        sides = json.loads(shown) if stage in (*CHOICE_STAGES, "repeat") else {}
        answer = json.loads(answer)
        sides = {"state": sides["left"]} if stage == "dead" else sides
        rows.append((turn, sides, answer if isinstance(answer, str) else None))
    return rows
