"""What users saved with the release still loads, and gives the results it gave then."""

import json
import pickle
from pathlib import Path

import pytest

from tests.rbridge.install import r_environment, run
from tests.released import saved

READ_RDS = """
library(qolfast)
was <- readRDS("results.rds")
kinds <- c("value_set", "draws", "distribution")
saved <- sapply(kinds, function(x) readRDS(paste0(x, ".rds")), simplify = FALSE)
stopifnot(
  identical(score(was$states, saved$value_set), was$utilities),
  # The draws are made again from their seed, through BLAS.
  all.equal(score(was$states, saved$draws), was$drawn, tolerance = 1e-12),
  all.equal(cohort_mean(was$states, saved$draws), was$means, tolerance = 1e-12),
  identical(count_below(saved$distribution, 0), was$below),
  identical(quantile(saved$distribution), was$quartiles)
)
for (x in saved) print(x)
writeLines(format(score(13224, saved$value_set)))
"""


@pytest.mark.parametrize("name", saved.CASES)
def test_a_pickle_gives_the_recorded_results(name):
    path = saved.PICKLES / f"{name}.pickle"
    recorded = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    found = saved.results(name, pickle.loads(path.read_bytes()))
    close = pytest.approx(recorded.pop("close", []), rel=1e-12)
    assert found.pop("close", []) == close
    assert found == recorded


@pytest.mark.slow
def test_rds_files_give_the_recorded_results():
    folder = Path(__file__).with_name("rds")
    printed = run("Rscript", "-", input=READ_RDS, cwd=folder, env=r_environment())
    assert printed.splitlines()[-1] == "0.439"
