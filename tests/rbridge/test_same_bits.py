"""A plain Rscript, through reticulate, against Python."""

import numpy as np

import qolfast as qf
from tests.rbridge.install import r_environment, run

ROWS = 1000
SCRIPT = """
library(qolfast)
for (id in commandArgs(TRUE)) {
  levels <- matrix(readBin(paste0(id, ".levels"), "integer", 1e6), 1000)
  frame <- stats::setNames(as.data.frame(levels), value_set(id)$dimensions)
  codes <- ifelse(complete.cases(frame), do.call(paste0, frame), NA)
  forms <- list(levels, levels + 0, frame, list2DF(lapply(frame, factor, 9:1)), codes)
  writeBin(unlist(lapply(forms, score, id)), paste0(id, ".utilities"))
}
"""


def test_every_value_set_gives_the_same_bits_in_r(tmp_path):
    generator = np.random.default_rng(1)
    expected = {}
    for id in qf.value_sets()["id"]:
        tops = np.array(qf.value_set(id).instrument.levels)
        levels = generator.integers(1, tops + 1, (ROWS, len(tops)))
        blank = generator.random(levels.shape) < 0.01
        expected[id] = qf.score(np.where(blank, np.nan, levels), id)
        np.where(blank, -(2**31), levels).astype(np.int32).T.tofile(tmp_path / f"{id}.levels")

    run("Rscript", "-e", SCRIPT, *expected, cwd=tmp_path, env=r_environment())

    for id, utilities in expected.items():
        absent = np.isnan(utilities)
        for bits in np.fromfile(tmp_path / f"{id}.utilities", np.uint64).reshape(5, ROWS):
            assert np.array_equal(bits[~absent], utilities[~absent].view(np.uint64)), id
            # R's NA is the NaN whose low word is 1954.
            assert set(bits[absent] & 0xFFFFFFFF) == {1954}, id
