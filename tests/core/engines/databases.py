"""Each SQL dialect's database, as a function from a table and an expression to a column."""

import getpass
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pg8000.native
import pyarrow as pa

_TYPES = {"int64": "BIGINT", "double": "DOUBLE PRECISION", "float": "REAL", "string": "TEXT"}
_TYPES |= {"int8": "SMALLINT", "bool": "BOOLEAN"}


def _numbered(table):
    return table.append_column("line", pa.array(range(len(table)), pa.int64()))


def _create(table):
    names = ['"' + name.replace('"', '""') + '"' for name in table.column_names]
    kinds = [_TYPES[str(kind)] for kind in table.schema.types]
    return f"CREATE TABLE answers ({', '.join(map(' '.join, zip(names, kinds, strict=True)))})"


def _rows(table):
    return zip(*table.to_pydict().values(), strict=True)


def in_duckdb(table, sql):
    with duckdb.connect() as database:
        database.register("answers", _numbered(table))
        return [u for (u,) in database.sql(f"SELECT {sql} FROM answers ORDER BY line").fetchall()]


def in_sqlite(table, sql, encoding="UTF-8"):
    table = _numbered(table)
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"PRAGMA encoding = '{encoding}'")
        database.execute(_create(table))
        marks = ", ".join("?" * table.num_columns)
        database.executemany(f"INSERT INTO answers VALUES ({marks})", _rows(table))
        return [u for (u,) in database.execute(f"SELECT {sql} FROM answers ORDER BY line")]


def in_spark(session):
    def run(table, sql):
        scored = session.createDataFrame(_numbered(table)).selectExpr("line", f"{sql} AS u")
        return scored.toArrow().sort_by("line")["u"].to_pylist()

    return run


@contextmanager
def postgresql():
    """A throw-away server that listens only on a socket in its own folder."""
    places = [*map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))), os.environ["PATH"]]
    initdb, pg_ctl = (shutil.which(x, path=os.pathsep.join(places)) for x in ("initdb", "pg_ctl"))
    assert initdb and pg_ctl, "PostgreSQL is not installed; tests/run installs it"
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(*command):
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        data, role = f"{folder}/data", user or getpass.getuser()
        call(initdb, "-D", data, "-U", role, "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        settings = f"-c listen_addresses='' -c fsync=off -k {folder} -p 5432"
        call(pg_ctl, "start", "-D", data, "-w", "-l", f"{folder}/log", "-o", settings)
        try:
            socket = f"{folder}/.s.PGSQL.5432"
            with pg8000.native.Connection(role, unix_sock=socket, database="postgres") as database:
                yield lambda table, sql: _in_postgresql(database, _numbered(table), sql)
        finally:
            call(pg_ctl, "stop", "-D", data, "-m", "immediate")


def _in_postgresql(database, table, sql):
    lines = (
        "\t".join(r"\N" if cell is None else str(cell) for cell in row) for row in _rows(table)
    )
    database.run(f"DROP TABLE IF EXISTS answers; {_create(table)}")
    database.run("COPY answers FROM STDIN", stream=["\n".join(lines) + "\n"])
    return [u for (u,) in database.run(f"SELECT {sql} FROM answers ORDER BY line")]
