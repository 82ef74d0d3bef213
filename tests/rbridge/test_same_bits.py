"""A plain Rscript against Python: with R's own scorer, and through reticulate."""

import numpy as np
import pytest

import qolfast as qf
from qolfast._catalogue import catalogue
from qolfast._input.numbering import numbered
from tests.rbridge.install import r_environment, run, without_python

ROWS = 1100  # a whole block, some vector steps, and a few rows more
SCRIPT = """
library(qolfast)
for (id in commandArgs(TRUE)[-1]) {
  levels <- matrix(readBin(paste0(id, ".levels"), "integer", 1e6), 1100)
  frame <- stats::setNames(as.data.frame(levels), readLines(paste0(id, ".names")))
  has_codes <- ncol(levels) <= 18 && min(levels, na.rm = TRUE) > 0
  codes <- if (has_codes) ifelse(complete.cases(frame), do.call(paste0, frame), NA) else frame
  forms <- list(levels, levels + 0, frame, list2DF(lapply(frame, factor, 9:0)), codes)
  set <- if (commandArgs(TRUE)[1] == "python") value_set(id) else id
  writeBin(unlist(lapply(forms, score, set)), paste0(id, ".utilities"))
}
"""


@pytest.mark.parametrize("scorer", ["own", "python"])
def test_every_value_set_gives_the_same_bits_in_r(tmp_path, scorer):
    ids = catalogue.ids()
    if scorer == "python":  # which reads R's vectors alike for every set of an instrument
        ids = list({id.partition("-")[0]: id for id in ids}.values())
    generator = np.random.default_rng(1)
    expected = {}
    for id in ids:
        instrument = qf.value_set(id).instrument
        tops = np.array(instrument.levels)
        levels = numbered(generator.integers(1, tops + 1, (ROWS, len(tops))), instrument)
        blank = generator.random(levels.shape) < 0.01
        expected[id] = qf.score(np.where(blank, np.nan, levels), id)
        np.where(blank, -(2**31), levels).astype(np.int32).T.tofile(tmp_path / f"{id}.levels")
        (tmp_path / f"{id}.names").write_text("\n".join(instrument.dimensions) + "\n")

    environment = without_python() if scorer == "own" else r_environment()
    run("Rscript", "-e", SCRIPT, scorer, *expected, cwd=tmp_path, env=environment)

    for id, utilities in expected.items():
        absent = np.isnan(utilities)
        for bits in np.fromfile(tmp_path / f"{id}.utilities", np.uint64).reshape(5, ROWS):
            assert np.array_equal(bits[~absent], utilities[~absent].view(np.uint64)), id
            # R's NA is the NaN whose low word is 1954.
            assert set(bits[absent] & 0xFFFFFFFF) == {1954}, id
