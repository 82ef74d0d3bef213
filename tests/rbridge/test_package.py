"""R's own checks of the package, and its start in a plain Rscript."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
import venv

import pytest

import qolfast
from tests.rbridge.install import PACKAGE, r_environment, run, without_python

SCORE = 'library(qolfast); cat(score("13224", value_set("eq5d5l-dk")))'  # through Python


def unchosen_environment():
    return {name: value for name, value in r_environment().items() if name != "RETICULATE_PYTHON"}


def setup_error(code, environment):
    script = f"tryCatch({{{code}}}, qolfast_setup_error = function(e) cat(conditionMessage(e)))"
    return run("Rscript", "-e", script, env=environment)


def test_r_cmd_check_is_clean(tmp_path):
    """This runs the testthat tests, the examples of the help pages and the vignette."""
    # The check looks its dependencies up in the repositories, so it gets an empty one here.
    index = tmp_path / "repository" / "src" / "contrib" / "PACKAGES"
    index.parent.mkdir(parents=True)
    index.touch()
    profile = tmp_path / "profile.R"
    profile.write_text(f'options(repos = c(CRAN = "{index.parents[2].as_uri()}"))\n')
    environment = r_environment() | {
        "R_PROFILE_USER": str(profile),
        "_R_CHECK_CRAN_INCOMING_": "false",  # needs the network, and a maintainer's address
        "_R_CHECK_SYSTEM_CLOCK_": "false",
        "_R_CHECK_EXAMPLE_TIMING_THRESHOLD_": "600",  # a busy machine is no fault of the package
        "_R_CHECK_TESTS_NLINES_": "0",
    }
    run("R", "CMD", "build", PACKAGE, cwd=tmp_path, env=environment)
    (archive,) = tmp_path.glob("qolfast_*.tar.gz")
    output = run(
        "R", "CMD", "check", "--as-cran", "--no-manual", archive, cwd=tmp_path, env=environment
    )
    assert "Status: OK" in output, output
    log = (tmp_path / "qolfast.Rcheck" / "tests" / "testthat.Rout").read_text()
    assert re.search(r"\[ FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", log), log
    assert (tmp_path / "qolfast.Rcheck" / "qolfast" / "doc" / "qolfast.html").exists()


def test_help_pages_follow_the_sources(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "qolfast")
    shutil.rmtree(copy / "man")
    run("Rscript", "-e", "roxygen2::roxygenise(load_code = 'source')", cwd=copy)

    def generated(package):
        return {p.name: p.read_text() for p in [package / "NAMESPACE", *package.glob("man/*")]}

    assert generated(copy) == generated(PACKAGE)


def test_the_main_job_needs_no_python():
    script = """
    library(qolfast)
    stopifnot(nrow(value_sets()) > 200)
    history <- array(rep(c(1, 3, 2, 2, 4), each = 2), c(1, 2, 5))
    cat(
      score("13224", "eq5d5l-dk"), eq5d(13224, "5L", "VT", "Denmark"), qaly(c(1, 0.5), 0:1),
      cohort_qaly(history, "eq5d5l-dk", 0:1), isNamespaceLoaded("reticulate")
    )
    """
    assert run("Rscript", "-e", script, env=without_python()) == "0.439 0.439 0.75 0.439 FALSE"


def test_value_sets_are_listed_as_python_lists_them():
    script = """
    for (filter in list(list(), list("EQ-5D-5L", "Denmark"), list(country = "uk"))) {
      names(filter) <- tail(c("instrument", "country"), length(filter))
      own <- do.call(qolfast::value_sets, filter)
      theirs <- do.call(qolfast:::ask, c("sets.catalogue", filter))
      blank <- vapply(theirs, is.logical, NA) # text that is all NA has no type in Python
      theirs[blank] <- lapply(theirs[blank], as.character)
      cat(identical(own, theirs), "")
    }
    """
    assert run("Rscript", "-e", script, env=r_environment()).split() == ["TRUE"] * 3


def test_the_citation_names_the_package_and_its_version():
    text = run("Rscript", "-e", 'cat(toBibtex(citation("qolfast")))', env=r_environment())
    assert "author = {{The qolfast developers}}" in text
    assert f"R package version {qolfast.__version__}" in text


def test_setup_finds_an_earlier_install_and_later_sessions_keep_it(tmp_path):
    environment = unchosen_environment() | {"R_USER_CONFIG_DIR": str(tmp_path)}
    assert run("Rscript", "-e", "cat(qolfast::setup_python())", env=environment) == sys.executable
    (record,) = tmp_path.rglob("python-path")
    record.write_text("/another/python\n")
    first = run("Rscript", "-e", "cat(qolfast:::python_candidates()[1])", env=environment)
    assert first == "/another/python"


def test_setup_takes_the_python_package_from_where_the_r_one_came():
    script = """
    for (url in c("https://example.org/q.git", "git@example.org:q.git", "/srv/q")) {
      about <- list(RemoteType = "xgit", RemoteUrl = url, RemoteSha = "abc")
      cat(qolfast:::python_source(about), "")
    }
    """
    assert run("Rscript", "-e", script, env=r_environment()).split() == [
        "git+https://example.org/q.git@abc",
        "git+ssh://git@example.org/q.git@abc",
        "git+file:///srv/q@abc",
    ]
    wanted = run(
        "Rscript", "-e", "cat(qolfast:::requirement('git+file:///q@a'))", env=r_environment()
    )
    assert wanted == "qolfast[fit,files,plot] @ git+file://localhost/q@a"
    assert "source archive" in setup_error("qolfast:::python_source()", r_environment())


def test_both_packages_have_one_version():
    assert f"\nVersion: {qolfast.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text()
    message = setup_error("qolfast:::connect('1', '0.0.1')", r_environment())
    assert f"version {qolfast.__version__} and the Python one is 0.0.1" in message


def test_a_plain_rscript_finds_the_installed_python_and_says_nothing_else(tmp_path):
    environment = unchosen_environment() | {"PATH": os.defpath, "R_USER_CONFIG_DIR": str(tmp_path)}
    (tmp_path / "pyproject.toml").write_text("[tool.poetry]\n")  # which reticulate would follow
    loaded = "cat('', intersect(c('rpy2', 'pandas'), names(reticulate::import('sys')$modules)))"
    done = subprocess.run(
        [shutil.which("Rscript"), "-e", f"{SCORE}; {loaded}"],
        env=environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, "0.439", "")


def test_a_missing_python_names_the_remedy(tmp_path):
    environment = r_environment() | {"RETICULATE_PYTHON": str(tmp_path / "python")}
    message = setup_error(SCORE, environment)
    assert f"found none at {tmp_path / 'python'}" in message
    assert "qolfast::setup_python()" in message


def test_a_python_without_qolfast_names_the_remedy_and_can_be_replaced(tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    bare = tmp_path / "bare" / "bin" / "python"
    script = f"""
    Sys.setenv(RETICULATE_PYTHON = "{bare}")
    tryCatch(qolfast::value_set("eq5d5l-dk"), error = function(e) cat(conditionMessage(e)))
    Sys.setenv(RETICULATE_PYTHON = "{sys.executable}")
    Sys.setenv(PYTHONPATH = "{os.environ.get("PYTHONPATH", "")}")
    {SCORE}
    """
    environment = {name: value for name, value in r_environment().items() if name != "PYTHONPATH"}
    output = run("Rscript", "-e", script, env=environment)
    assert f"qolfast is not installed in {bare}" in output
    assert "qolfast::setup_python()" in output
    assert output.endswith("0.439")

    del environment["RETICULATE_PYTHON"]
    chosen = f'reticulate::use_python("{bare}", required = TRUE)'
    assert f"not installed in {bare}" in setup_error(f"{chosen}; {SCORE}", environment)
    started = f"{chosen}; reticulate::py_config(); {SCORE}"
    assert f"Could not load qolfast in {bare}" in setup_error(started, environment)


def test_workers_start_their_own_python_and_take_a_value_set_along():
    script = """
    library(qolfast)
    in_python <- function(code) score(code, value_set("eq5d5l-dk"))
    cat(unlist(parallel::mclapply(c(13224, 11111), in_python, mc.cores = 2)), "")
    own <- value_set("eq5d5l-nz")
    cat(callr::r(function(own) qolfast::score(55555, own), list(own)))
    """
    assert run("Rscript", "-e", script, env=r_environment()) == "0.439 1 -0.83"


def test_ctrl_c_in_python_is_an_interrupt_in_r_and_not_an_error():
    script = f"""
    {SCORE}
    reticulate::py_run_string("import qolfast.rbridge._calls.sets as sets, signal
    sets.find = lambda source: signal.default_int_handler(signal.SIGINT, None)")
    cat(tryCatch(try(value_set("eq5d5l-dk")), interrupt = function(e) " interrupted "))
    cat(state_values("eq5d5l-dk", 339, 339) == state_values("eq5d5l-dk")[339])
    """
    output = run("Rscript", "-e", textwrap.dedent(script), env=r_environment())
    assert output == "0.439 interrupted TRUE"


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["--pyhton", "python3"], 2, "--python PATH"),
        (["--python"], 2, "--python PATH"),
        (["--python=absent-python"], 1, "absent-python cannot be used"),
    ],
)
def test_the_installer_explains_a_mistake(words, status, said, tmp_path):
    command = ["Rscript", PACKAGE / "install.R", "--library", tmp_path, *words]
    done = subprocess.run(command, capture_output=True, text=True, env=r_environment(), timeout=300)
    assert done.returncode == status
    assert said in done.stderr
