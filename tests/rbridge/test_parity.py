"""R's own reader agrees with Python's on random inputs, or leaves them to it."""

from pathlib import Path

from tests.rbridge.install import r_environment, run


def test_values_errors_and_warnings_are_pythons():
    output = run("Rscript", Path(__file__).with_name("parity.R"), "500", env=r_environment())
    assert "DIFFERS" not in output, output
    taken = {name: float(share) for _, name, share in map(str.split, output.splitlines())}
    assert taken["score"] > 0.6
    assert taken["qaly"] == taken["cohort_qaly"] == 1
