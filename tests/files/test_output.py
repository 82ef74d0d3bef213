"""Nothing is lost, and output appears whole or not at all."""

import errno
import gzip
import os
import pty
import resource
import signal
import stat
import subprocess
import termios
import threading
import time

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast._system.atomic import replacing
from qolfast.files import RowCounts, _csv, read_table, score_file
from tests.files.support import (
    DIMENSIONS,
    STATES,
    UTILITIES,
    as_text,
    danish,
    refusal,
    save,
    score,
    table,
    utilities,
)

AWKWARD = (
    'id,"long id",when,mo,sc,ua,pd,ad,,note,note\r\n'
    '007,12345678901234567890,01/02/2024,1,3,2,2,4,,"two\r\nlines",NA\r\n'
    '"008",1e5,2024-01-02T03:04,"1", 1,1.0,1,1,5\'10",=1+1,"""q"""\r\n'
)
SUFFIXES = ["csv", "csv.gz", "parquet", "xlsx", "sav", "dta", "xpt"]
COMMAND = ["qolfast", "score", "--value-set", "eq5d5l-dk"]


def test_each_record_is_copied_byte_for_byte(tmp_path):
    score(save(tmp_path, AWKWARD), "-o", tmp_path / "out.csv")
    expected = (
        AWKWARD.replace("note\r", "note,utility\r")
        .replace("NA\r", "NA,0.439\r")
        .replace('"""\r', '""",1\r')
    )
    assert (tmp_path / "out.csv").read_bytes() == expected.encode()


@pytest.mark.parametrize("suffix", ["tsv", "parquet", "xlsx", "sav", "dta", "xpt"])
def test_cells_survive_every_format(tmp_path, suffix):
    rows = [
        ["id", "big", "day", "note", "state"],
        ["007", "12345678901234567890", "01/02/2024", 'two\nlines\t"Zoë"', "13224"],
        ["8", "9007199254740993", "2024-01-02", "NA", "11111"],
    ]
    out = tmp_path / f"out.{suffix}"
    assert score(save(tmp_path, as_text(rows)), "-o", out).exit_code == 0
    back = table(score(out, "--name", "again"))
    assert [row[:5] for row in back] == rows
    assert [row[5:] for row in back] == [["utility", "again"], ["0.439", "0.439"], ["1", "1"]]


@pytest.mark.parametrize(
    ("cell", "options", "utility"),
    [
        ("70,5", [], "0,439"),
        ("70", [], "0,439"),
        ("70.5", [], "0.439"),
        ("70", ["--decimal", "."], "0.439"),
    ],
)
def test_a_file_keeps_its_semicolons_and_decimal_mark(tmp_path, cell, options, utility):
    path = save(tmp_path, f"state;vægt\r\n13224;{cell}\r\n".encode("cp1252"))
    score(path, "-o", tmp_path / "out.csv", *options)
    expected = f"state;vægt;utility\r\n13224;{cell};{utility}\r\n"
    assert (tmp_path / "out.csv").read_bytes() == expected.encode("utf-8-sig")


def test_compressed_output(tmp_path):
    score(save(tmp_path, "state\n13224\n"), "-o", tmp_path / "OUT.TSV.GZ")
    assert (
        gzip.decompress((tmp_path / "OUT.TSV.GZ").read_bytes()) == b"state\tutility\n13224\t0.439\n"
    )


def test_an_existing_utility_column_is_not_overwritten(tmp_path):
    path = save(tmp_path, "state,Utility\n13224,0.5\n")
    assert "--name" in refusal(score(path))
    assert table(score(path, "--name", "dk"))[1] == ["13224", "0.5", "0.439"]


def test_in_place_keeps_titles_permissions_and_links(tmp_path):
    path = save(tmp_path, "My trial\n\nid,state\n1,13224\n")
    path.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(path)
    assert score(path, "-o", link).exit_code == 0
    assert path.read_text() == "My trial\n\nid,state,utility\n1,13224,0.439\n"
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o640


@pytest.mark.parametrize("suffix", [*SUFFIXES, None])
def test_a_bad_last_row_leaves_the_earlier_file(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(_csv, "_BLOCK_BYTES", 1024)
    path = save(tmp_path, "state\n" + "11111\n" * 1000 + "11116\n")
    out = save(tmp_path, "earlier", f"out.{suffix}") if suffix else path
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert "line 1002" in refusal(score(path, "-o", out))
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_earlier_file(tmp_path, suffix):
    ids = np.random.default_rng(1).integers(10**12, size=5000)
    path = save(tmp_path, as_text([["id", "state"], *([i, 13224] for i in ids)]))
    out = save(tmp_path, "earlier", f"out.{suffix}")
    done = subprocess.run(
        [*COMMAND, path, "-o", out],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert "cannot write" in done.stderr and out.name in done.stderr
    assert out.read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_earlier_file(tmp_path, interrupt):
    out = save(tmp_path, "earlier", "out.csv")
    with subprocess.Popen(
        [*COMMAND, "-", "-o", out],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"state\n" + b"13224\n" * 2_000_000)  # returns once most has been read
        assert len(list(tmp_path.iterdir())) == 2
        process.send_signal(interrupt)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0
    assert out.read_text() == "earlier" and list(tmp_path.iterdir()) == [out]


def test_a_reader_that_leaves_early_causes_no_error(tmp_path):
    path = save(tmp_path, "state\n" + "13224\n" * 100_000)
    done = subprocess.run(
        f"{' '.join(COMMAND)} '{path}' | head -2", shell=True, capture_output=True
    )
    assert (done.stdout, done.stderr) == (b"state,utility\n13224,0.439\n", b"")


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*COMMAND, "-", "-o", tmp_path / "out.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=terminal) as process:
        process.stdin.write(b"state\n" + b"13224\n" * 1_000_000)
        time.sleep(0.7)  # the bar keeps out of short jobs
        process.communicate(b"13224\n" * 1_000_000)
    shown = os.read(screen, 10_000).decode()
    os.close(screen)
    os.close(terminal)
    assert " rows" in shown.partition("2,000,000 of")[0]


def test_paths_that_cannot_be_used(tmp_path):
    path = save(tmp_path, "state\n13224\n")
    assert "nowhere/out.csv" in refusal(score(path, "-o", tmp_path / "nowhere" / "out.csv"))
    assert "folder" in refusal(score(path, "-o", tmp_path))
    assert "folder" in refusal(score(tmp_path))
    assert "absent.csv" in refusal(score(tmp_path / "absent.csv"))


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with replacing(pipe) as temporary:
        temporary.write_text("whole")
    assert os.read(reader, 10) == b"whole" and pipe.is_fifo()
    os.close(reader)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_header_without_rows(tmp_path, suffix):
    out = tmp_path / f"out.{suffix}"
    assert "no rows" in score(save(tmp_path, "id,state\n"), "-o", out).stderr
    assert list(read_table(out)) == ["id", "state", "utility"]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_many_batches_keep_their_rows_together(tmp_path, suffix):
    levels = np.random.default_rng(2).integers(1, 6, (300_000, 5))
    frame = pd.DataFrame(levels, columns=DIMENSIONS).reset_index()
    path, out = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"
    getattr(frame, f"to_{suffix}")(path, index=False)
    assert score_file(path, "eq5d5l-dk", output=out) == RowCounts(300_000, 300_000, 0, {})
    codes = pd.Series(levels @ 10 ** np.arange(4, -1, -1))
    frame["utility"] = codes.map({code: danish(str(code)) for code in codes.unique()})
    pd.testing.assert_frame_equal(getattr(pd, f"read_{suffix}")(out), frame, check_exact=True)


def test_counts_and_one_warning_from_python(tmp_path):
    path = save(tmp_path, "id,state\n1,13224\n2,\n3,61111\n")
    with pytest.raises(qf.InvalidStateError, match="line 4"):
        score_file(path, "eq5d5l-dk", output=path)
    with pytest.warns(qf.InvalidStateWarning) as caught:
        counts = score_file(path, qf.value_set("eq5d5l-dk"), output=path, errors="nan")
    assert counts == RowCounts(3, 1, 1, {"a level out of range": 1})
    assert [warning.message.count for warning in caught] == [1]


def test_several_value_sets_and_instruments(tmp_path):
    names = [*(f"eq5d_{name}" for name in DIMENSIONS), "sf6d_state"]
    path = save(tmp_path, as_text([names, [*"55555", 645655], [*"61111", 7]]))
    result = score(path, "--value-set", "eq5d5l-nz", "--value-set", "sf6d-es", "--errors", "nan")
    assert [row[6:] for row in table(result)] == [
        ["utility_eq5d5l_dk", "utility_eq5d5l_nz", "utility_sf6d_es"],
        ["-0.758", "-0.83", "-0.357"],  # the worst states, as published
        ["", "", ""],
    ]
    assert "1 invalid row " in result.stderr


def test_a_value_set_for_each_row(tmp_path):
    own = tmp_path / "own.toml"
    decrements = {name: [0, 0.1, 0.2] for name in DIMENSIONS}
    model = {"type": "additive", "decrements": decrements}
    qf.ValueSet.from_dict({"format": 1, "id": "mine", "instrument": "eq5d3l", "model": model}).save(
        own
    )
    path = save(tmp_path, f"set,state\neq5d5l-dk,55555\n EQ5D5L-NZ,55555\n,11111\n{own},11111\n")
    options = ["--value-set-column", "SET"]
    assert "line 5, column 'set'" in refusal(score(path, *options, value_set=None))
    result = score(path, *options, "--errors", "nan", value_set=None)
    assert utilities(result) == [-0.758, -0.83, None, None]
    assert "1 with an unknown value set" in result.stderr  # a cell never names a file
    assert "a key for each" in refusal(score(path, *options), 2)

    path = save(tmp_path, "set,state\ndk,55555\nNA,11123\nNA,11114\nSE,11111\n")
    options += ["--value-set", f"NA={own}"]
    assert "line 4, column 'state'" in refusal(score(path, *options, value_set="DK=eq5d5l-dk"))
    result = score(path, *options, "--errors", "nan", value_set="DK=eq5d5l-dk")
    assert utilities(result) == [-0.758, 0.7, None, None]


def test_codes_of_fifteen_digits(tmp_path):
    path = save(tmp_path, f"15D\n{'1' * 15}\n{'5' * 15}\n{'5' * 15}.0\n")
    assert utilities(score(path, value_set="15d-dk")) == pytest.approx([1, 0.16, 0.16], abs=5e-5)


def test_read_table_makes_numbers_only_of_numbers(tmp_path):
    path = save(
        tmp_path,
        "Title\n id ;big;value;n;word;sum;\n"
        "007;12345678901234567;-0,5;1;NA;1.234;\n8;1;1;NA; b ;2;\n",
    )
    expected = {
        "id": ["007", "8"],
        "big": ["12345678901234567", "1"],
        "value": [-0.5, 1],
        "n": [1, np.nan],
        "word": ["NA", "b"],
        "sum": ["1.234", "2"],
    }
    pd.testing.assert_frame_equal(read_table(path), pd.DataFrame(expected))


def test_responses_for_reports_are_read_like_scores(tmp_path):
    from qolfast._input.coding import Coding
    from qolfast.files._frames import load_responses

    rows = [
        ["arm", *DIMENSIONS],
        ["a", "2 - some", 9, 1, 1, 1],
        [],
        ["b", 7, 1, 1, 1, 1],
        ["b", *STATES[0]],
    ]
    with pytest.warns(UserWarning):
        read = load_responses(
            save(tmp_path, as_text(rows)), qf.value_set("eq5d5l-dk"), Coding(None, [9], "nan")
        )
    assert read.levels.tolist() == [[2, 0, 1, 1, 1], [0] * 5, [1, 3, 2, 2, 4]]
    assert (read.place(1), read.columns, read.invalid) == (
        "line 4",
        dict(zip(DIMENSIONS, DIMENSIONS, strict=True)),
        {"a level out of range": 1},
    )
    assert read.invalid_rows.tolist() == [False, True, False]
    assert qf.score(read.levels[2], "eq5d5l-dk") == UTILITIES[0]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_disk_error_that_only_an_early_sync_sees_is_reported(tmp_path, monkeypatch, suffix):
    errors, sync = [OSError(errno.EIO, "Input/output error")], os.fsync

    def fail_once(descriptor):
        if errors and threading.current_thread() is not threading.main_thread():
            raise errors.pop()
        sync(descriptor)

    path, out = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"
    noise = np.random.default_rng(0).random(500_000)
    frame = pd.DataFrame({"noise": noise, **dict.fromkeys(DIMENSIONS, 5)})
    getattr(frame, f"to_{suffix}")(path, index=False)
    out.write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail_once)
    with pytest.raises(OSError, match="Input/output error"):
        score_file(path, "eq5d5l-dk", output=out)
    assert out.read_text() == "earlier"
    assert set(tmp_path.iterdir()) == {path, out}
