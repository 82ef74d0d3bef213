# Finds a Python that has qolfast, and starts it inside this process.

# `entry` is the address of the Python function that answers ask().
bridge <- new.env(parent = emptyenv())

how_to_install <- paste(
  "To install it, once, run: qolfast::setup_python()",
  "Or set the environment variable RETICULATE_PYTHON to a Python that has qolfast.",
  sep = "\n"
)

setup_error <- function(...) {
  fail(paste0(..., "\n", how_to_install), "qolfast_setup_error")
}

has_reticulate <- function() {
  nzchar(system.file(package = "reticulate")) && utils::packageVersion("reticulate") >= "1.28"
}

# Where setup_python() makes its environment, and where it notes a Python that it was given.
own_environment <- function() file.path(tools::R_user_dir("qolfast", "data"), "python")
python_record <- function() file.path(tools::R_user_dir("qolfast", "config"), "python-path")

python_in <- function(folder) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# The user's own choice stands alone: scoring with another Python would be a surprise.
python_candidates <- function() {
  # reticulate has no accessor for what use_python() or use_virtualenv() asked for.
  asked <- if (isNamespaceLoaded("reticulate")) {
    get0(".globals", asNamespace("reticulate"))$required_python_version
  }
  chosen <- c(Sys.getenv("RETICULATE_PYTHON"), asked)
  if (any(nzchar(chosen))) {
    return(path.expand(chosen[nzchar(chosen)][1]))
  }
  # install.R leaves its note in the installed package.
  records <- Filter(
    file.exists, c(python_record(), system.file("python-path", package = "qolfast"))
  )
  records <- records[order(file.mtime(records), decreasing = TRUE)]
  found <- unname(c(
    unlist(lapply(records, readLines, n = 1)), Filter(file.exists, python_in(own_environment())),
    Sys.which(c("python3", "python"))
  ))
  unique(found[nzchar(found)])
}

# Asked of a separate process, because R can start only one Python and cannot stop it.
has_qolfast <- function(python) {
  test <- "import importlib.util as u; raise SystemExit(not u.find_spec('qolfast.rbridge'))"
  status <- suppressWarnings(
    system2(python, c("-c", shQuote(test)), stdout = FALSE, stderr = FALSE)
  )
  status == 0
}

find_python <- function() {
  candidates <- python_candidates()
  present <- candidates[file.exists(candidates)]
  if (!length(present)) {
    setup_error(
      "qolfast looked for Python 3.11 or later, and found none",
      if (length(candidates)) paste0(" at ", toString(candidates)), "."
    )
  }
  for (python in present) {
    if (has_qolfast(python)) {
      return(python)
    }
  }
  setup_error("The Python package qolfast is not installed in ", toString(present), ".")
}

# reticulate only starts Python. It is always told which one, so it never downloads its own.
start_python <- function() {
  python <- if (!isNamespaceLoaded("reticulate") || !reticulate::py_available()) find_python()
  if (!has_reticulate()) {
    setup_error("The R package reticulate, 1.28 or later, is not installed.")
  }
  if (!is.null(python) && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    # use_python() would yield to a pyproject.toml or Pipfile in the working directory.
    Sys.setenv(RETICULATE_PYTHON = python)
    on.exit(Sys.unsetenv("RETICULATE_PYTHON"))
  }
  tryCatch(
    reticulate::import("qolfast.rbridge._entry"),
    error = function(error) {
      running <- if (is.null(python)) reticulate::py_config()$python else python
      setup_error("Could not load qolfast in ", running, ": ", trimws(conditionMessage(error)))
    }
  )
}

# qolfast.rbridge calls this too, when Python hosts R.
connect <- function(address, version) {
  own <- unname(getNamespaceVersion("qolfast"))
  if (version != own) {
    setup_error("The R package qolfast is version ", own, " and the Python one is ", version, ".")
  }
  bridge$entry <- address
}

# `what` says what it is wanted for.
python_entry <- function(what = "This") {
  if (is.null(bridge$entry)) {
    module <- tryCatch(start_python(), qolfast_setup_error = function(error) {
      fail(paste0(what, " needs Python. ", conditionMessage(error)), "qolfast_setup_error")
    })
    connect(module$ADDRESS, module$VERSION)
  }
  bridge$entry
}
