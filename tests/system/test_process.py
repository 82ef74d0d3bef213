"""Scoring among threads, forks and signals, and what it loads and allocates."""

import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import qolfast as qf
from qolfast._system.threads import share_work
from tests.core.reference import random_levels


def run(script):
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_many_python_threads_at_once():
    vs = qf.value_set("hui3-jp")
    levels = random_levels(vs, 500_000).astype(np.int8)
    expected = vs.values()[np.ravel_multi_index((levels - 1).T, vs.instrument.levels)]
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(lambda i: vs.score(levels[i:], threads=2), range(24))
        assert all(np.array_equal(found, expected[i:]) for i, found in enumerate(results))


def test_a_child_forked_after_threaded_use():
    script = """
        import os, numpy as np, qolfast as qf
        states = np.full((3_000_000, 5), 5, np.int8)
        qf.score(states, "eq5d5l-dk", threads=2)
        if os.fork() == 0:
            print(set(qf.score(states, "eq5d5l-dk", threads=2).tolist()), flush=True)
            os._exit(0)
        os.wait()
    """
    assert run(script) == "{-0.758}"


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_work_that_would_take_hours(threads):
    script = f"""
        import os, signal, sys, threading, time, qolfast as qf
        signal.signal(signal.SIGINT, signal.default_int_handler)
        names = [letter * 2 for letter in "abcdefghijklmnopqr"]
        model = dict(type="additive", decrements=dict.fromkeys(names, [0, .1, .2, .3, .4, .5]))
        instrument = qf.Instrument("big", dict.fromkeys(names, 6))
        vs = qf.ValueSet.from_dict(dict(format=1, id="x", instrument=instrument, model=model))
        def interrupt_once_counting():
            main = threading.main_thread().ident
            while not sys._current_frames()[main].f_code.co_filename.endswith("threads.py"):
                time.sleep(0.01)
            time.sleep(0.1)
            os.kill(os.getpid(), signal.SIGINT)
        sender = threading.Thread(target=interrupt_once_counting)
        sender.start()
        try:
            vs.distribution().count_below(0, method="stream", threads={threads})
        except KeyboardInterrupt:
            sender.join()
            print("stopped with", threading.active_count(), "thread")
    """
    assert run(script) == "stopped with 1 thread"


def test_a_failure_in_any_thread_reaches_the_caller():
    def work(start, stop):
        if start <= 900 < stop:
            raise OSError("in a piece")

    with pytest.raises(OSError, match="in a piece"):
        share_work(work, 1000, 10, 4)


def test_a_first_score_loads_no_other_library():
    script = """
        import sys, qolfast
        qolfast.score("13224", "eq5d5l-dk")
        print(sorted({"pandas", "pyarrow", "scipy", "click", "numba", "rpy2"} & set(sys.modules)))
    """
    assert run(script) == "[]"


def test_a_missing_extra_names_its_install_command():
    from qolfast._system.extras import require

    with pytest.raises(ImportError, match=r'pip install "\.\[fit\]"'):
        require("a_module_that_is_not_there", "fit")


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x.astype(np.int8),
        lambda x: np.asfortranarray(x, float)[::-1],
        lambda x: pd.DataFrame(x, columns=["mo", "sc", "ua", "pd", "ad"]),
        lambda x: x @ 10 ** np.arange(5),
        lambda x: (x @ 10 ** np.arange(5)).astype("U5"),
    ],
)
def test_input_is_read_in_place(form):
    vs = qf.value_set("eq5d5l-dk")
    states, out = form(random_levels(vs, 1_000_000)), np.empty(1_000_000)
    vs.score(states, out=out)
    tracemalloc.start()
    vs.score(states, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
