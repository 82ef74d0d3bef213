"""A signal, or a full disk behind standard output, ends a command cleanly."""

import os
import resource
import signal
import subprocess
import sys
import threading

import pytest

from qolfast.files._background import Background
from tests.files.support import save

# Signals itself as the function named is first called, on whichever thread that is.
SIGNALLED = """
import os, pkgutil, signal, sys, time
from qolfast._cli import main
owner, name, number = pkgutil.resolve_name(sys.argv[1]), sys.argv[2], int(sys.argv[3])
real = getattr(owner, name)
def signalled(*arguments, **options):
    setattr(owner, name, real)
    os.kill(os.getpid(), number)
    time.sleep(0.05)
    return real(*arguments, **options)
setattr(owner, name, signalled)
main(sys.argv[4:])
"""
SCORE = ["score", "in.csv", "--value-set", "eq5d5l-dk", "-o"]
WRITING = ["pyarrow.parquet:ParquetWriter", "write_batch"]


def run(folder, moment, number, arguments, disposition=signal.SIG_DFL):
    save(folder, "state\n13224\n")
    return subprocess.run(
        [sys.executable, "-c", SIGNALLED, *moment, str(int(number)), *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        capture_output=True,
        preexec_fn=lambda: signal.signal(number, disposition),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("moment", "number", "arguments", "code"),
    [
        (WRITING, signal.SIGINT, [*SCORE, "out.parquet"], 1),
        (WRITING, signal.SIGTERM, [*SCORE, "out.parquet"], 143),
        (["xlsxwriter:Workbook", "close"], signal.SIGHUP, [*SCORE, "out.xlsx"], 129),
        (["os", "fsync"], signal.SIGHUP, ["enumerate", "eq5d5l-dk", "-o", "out.csv"], 129),
    ],
)
def test_no_temporary_file_is_left(tmp_path, moment, number, arguments, code):
    done = run(tmp_path, moment, number, arguments)
    assert done.returncode == code and b"Traceback" not in done.stderr
    assert os.listdir(tmp_path) == ["in.csv"]


@pytest.mark.slow
def test_nohup_is_respected(tmp_path):
    done = run(tmp_path, ["os", "fsync"], signal.SIGHUP, [*SCORE, "out.csv"], signal.SIG_IGN)
    assert done.returncode == 0 and "0.439" in (tmp_path / "out.csv").read_text()


def test_no_job_runs_on_after_an_interrupt_as_its_thread_starts(monkeypatch):
    start, running, ended = threading.Thread.start, threading.Event(), []

    def interrupted(thread):
        start(thread)
        running.wait()
        raise KeyboardInterrupt

    def job():
        running.set()
        ended.append(threading.Event().wait(0.1))

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt), Background() as background:
        background.then(job)
    assert ended


@pytest.mark.slow
@pytest.mark.parametrize("unbuffered", ["1", ""])
@pytest.mark.parametrize("arguments", [SCORE[:-1], ["enumerate", "eq5d5l-dk"], ["list"]])
def test_a_short_write_is_an_error(tmp_path, arguments, unbuffered):
    save(tmp_path, "state\n" + "13224\n" * 100)
    with (tmp_path / "out").open("wb") as out:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "qolfast", *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            stdout=out,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
    assert done.returncode == 1 and done.stderr.splitlines()[-1].endswith(b"File too large")
