"""The C code as others compile it: from an Rcpp model, and for Windows."""

import shlex

from tests.rbridge.install import PACKAGE, r_environment, run

MODEL = """
library(qolfast)
Rcpp::sourceCpp(system.file("examples", "simulate.cpp", package = "qolfast"))
# With a risk of 1, everyone is a level worse in each dimension each year.
for (set in list("eq5d5l-dk", value_set("eq5d5l-nz"))) {
  cat(all.equal(simulate_qalys(scorer(set), 1, 5, 1), sum(score(11111 * 1:5, set))), "")
}
restored <- unserialize(serialize(scorer("eq5d5l-dk"), NULL))
cat(tryCatch(simulate_qalys(restored, 1, 1, 0), error = function(error) "refused"))
"""


def test_an_rcpp_model_scores_through_linking_to(tmp_path):
    (tmp_path / "Makevars").write_text("CXXFLAGS = -O0\nCXX14FLAGS = -O0\nCXX17FLAGS = -O0\n")
    environment = r_environment() | {"R_MAKEVARS_USER": str(tmp_path / "Makevars")}
    assert run("Rscript", "-e", MODEL, env=environment) == "TRUE TRUE refused"


def test_the_c_code_compiles_with_mingw_and_no_warning(tmp_path):
    includes = [*shlex.split(run("R", "CMD", "config", "--cppflags")), f"-I{PACKAGE}/inst/include"]
    flags = ["-std=gnu11", "-O2", "-Wall", "-pedantic", "-Werror", "-c"]
    sources = sorted(PACKAGE.glob("src/*.c"))
    run("x86_64-w64-mingw32-gcc", *flags, *includes, *sources, cwd=tmp_path)
    assert len(list(tmp_path.glob("*.o"))) == len(sources) > 0
