#' Install the Python that the rest of qolfast needs
#'
#' Scoring needs no Python. For the rest, `setup_python()` installs reticulate if you lack it, makes
#' a private Python environment in `tools::R_user_dir("qolfast")`, and installs the Python package
#' qolfast there. That takes a few minutes, once: later sessions find it, even after the R package
#' is installed again. If an earlier install has this version, nothing is installed.
#'
#' It needs Python 3.11 or later with its shared library, which `reticulate::install_python()` can
#' fetch, and a C compiler.
#'
#' @param source What pip should install: a wheel, a source archive, a folder or a `git+` URL. By
#'   default the copy inside this package, if it has one, or else the repository that this package
#'   was installed from.
#' @param python A Python to use in place of a new environment. qolfast is added if it lacks it.
#' @param upgrade Whether to install even where this version is already there.
#' @return `setup_python()` gives the path of the Python, invisibly. `has_python()` gives whether
#'   the functions that need Python can run, and starts it if so.
#' @examples
#' \dontrun{
#' setup_python()
#' }
#' @export
setup_python <- function(source = NULL, python = NULL, upgrade = FALSE) {
  python <- prepare_python(source, python, upgrade, getNamespaceVersion("qolfast"))
  dir.create(dirname(python_record()), recursive = TRUE, showWarnings = FALSE)
  writeLines(python, python_record())
  message("qolfast uses ", python)
  chosen <- python_candidates()[1]
  if (chosen != python) {
    message("For that, unset RETICULATE_PYTHON, which chooses ", chosen, ", and restart R.")
  } else if (upgrade && !is.null(bridge$entry)) {
    message("Restart R to use it.")
  }
  invisible(python)
}

#' @rdname setup_python
#' @export
has_python <- function() {
  tryCatch(nzchar(python_entry()), qolfast_setup_error = function(error) FALSE)
}

cannot_set_up <- function(...) {
  fail(paste0(...), "qolfast_setup_error")
}

# R puts the system's libraries first on LD_LIBRARY_PATH. A Python from pyenv would then load the
# system's libpython in place of its own, and pip would find no working ssl.
run_python <- function(python, ..., quiet = FALSE) {
  path <- Sys.getenv("LD_LIBRARY_PATH")
  on.exit(Sys.setenv(LD_LIBRARY_PATH = path))
  Sys.setenv(LD_LIBRARY_PATH = paste(
    grep("^(/usr)?/lib", strsplit(path, ":")[[1]], value = TRUE, invert = TRUE),
    collapse = ":"
  ))
  output <- if (quiet) FALSE else ""
  suppressWarnings(system2(python, shQuote(c(...)), stdout = output, stderr = output)) == 0
}

# reticulate loads Python as a shared library, which some builds lack.
is_suitable <- function(python) {
  test <- paste(
    "import glob, os, sys, sysconfig",
    "folder = sysconfig.get_config_var('LIBDIR') or ''",
    "name = os.path.join(glob.escape(folder), 'libpython%d.%d*' % sys.version_info[:2])",
    "shared = os.name == 'nt' or glob.glob(name + '.so*') or glob.glob(name + '.dylib')",
    "sys.exit(not (shared and sys.version_info >= (3, 11)))",
    sep = "; "
  )
  file.exists(python) && run_python(python, "-c", test, quiet = TRUE)
}

has_version <- function(python, version) {
  test <- sprintf("import qolfast; raise SystemExit(qolfast.__version__ != '%s')", version)
  file.exists(python) && run_python(python, "-c", test, quiet = TRUE)
}

needs_python <- paste(
  "qolfast needs Python 3.11 or later, with its shared library and headers.",
  "On Debian or Ubuntu: apt-get install python3-dev python3-venv.",
  "Elsewhere: setup_python(python = reticulate::install_python(\"3.12:latest\"))"
)

new_environment <- function() {
  base <- Find(is_suitable, Sys.which(c("python3", "python", paste0("python3.", 14:11))))
  if (is.null(base)) {
    cannot_set_up("No suitable Python is on the PATH. ", needs_python)
  }
  if (!run_python(base, "-m", "venv", own_environment())) {
    cannot_set_up("Could not make a Python environment in ", own_environment(), ". ", needs_python)
  }
  python_in(own_environment())
}

given_python <- function(name) {
  python <- unname(Sys.which(path.expand(name)))
  if (!is_suitable(python)) {
    cannot_set_up(name, " cannot be used. ", needs_python)
  }
  # The file itself is left unresolved: in a virtual environment it is a link that leads outside.
  file.path(normalizePath(dirname(python)), basename(python))
}

# Never a bare name, which would install whatever a registry has under it.
python_source <- function(about = utils::packageDescription("qolfast")) {
  bundled <- list.files(
    system.file("python", package = "qolfast"), "[.]tar[.]gz$", full.names = TRUE
  )
  # The fields that remotes, devtools and pak write.
  url <- switch(c(about$RemoteType, "none")[1],
    git = , xgit = , git2r = about$RemoteUrl,
    github = sprintf("https://github.com/%s/%s", about$RemoteUsername, about$RemoteRepo)
  )
  if (length(bundled)) {
    return(bundled[1])
  }
  if (is.null(url)) {
    cannot_set_up(
      "This copy of the R package does not say where it came from. Give the Python package's ",
      "wheel, source archive, folder or git URL, as in setup_python(\"qolfast-", about$Version,
      ".tar.gz\")"
    )
  }
  url <- sub("^([^/:@]+@[^/:]+):", "ssh://\\1/", url)
  paste0("git+", if (!grepl("://", url)) "file://", url, "@", about$RemoteSha)
}

requirement <- function(source) {
  extras <- "[fit,files,plot]"
  if (grepl("://", source)) {
    # The pip that comes with Python 3.11 refuses a URL that has no host.
    source <- sub("^git[+]file:///", "git+file://localhost/", source)
    return(paste0("qolfast", extras, " @ ", source))
  }
  if (!file.exists(source)) {
    cannot_set_up("There is no file or folder ", source, ".")
  }
  paste0(normalizePath(source), extras)
}

install_reticulate <- function() {
  if (!has_reticulate()) {
    repos <- sub("@CRAN@", "https://cloud.r-project.org", getOption("repos"), fixed = TRUE)
    utils::install.packages("reticulate", repos = repos)
  }
  if (!has_reticulate()) {
    cannot_set_up(
      "qolfast needs the R package reticulate, 1.28 or later. ",
      "On Debian or Ubuntu: apt-get install r-cran-reticulate"
    )
  }
}

# The path of a Python that has this version of qolfast.
prepare_python <- function(source, python, upgrade, version) {
  install_reticulate()
  python <- if (!is.null(python)) given_python(python)
  candidates <- if (is.null(python)) python_candidates() else python
  earlier <- if (!upgrade) Find(function(each) has_version(each, version), candidates)
  if (!is.null(earlier)) {
    return(earlier)
  }
  wanted <- requirement(if (is.null(source)) python_source() else source)
  if (is.null(python)) {
    python <- new_environment()
  }
  if (!run_python(python, "-m", "pip", "install", "--upgrade", wanted)) {
    cannot_set_up("pip could not install qolfast into ", python, "; its messages are above.")
  }
  python
}
