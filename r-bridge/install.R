usage <- "Installs the R package qolfast and, for what needs it, the Python one, from this clone.

  Rscript r-bridge/install.R [--python PATH] [--library FOLDER] [--vignette no]

  --python PATH     Use this Python, and add qolfast to it if it lacks it.
                    Default: a new environment, in R's folder for the package's data.
  --library FOLDER  The R library to install into. Default: the first that can be written to.
  --vignette no     Do not build the vignette. Default: build it if rmarkdown and pandoc are there."

give_up <- function(..., status = 1) {
  message(...)
  quit(status = status)
}

read_options <- function(words) {
  if (any(words %in% c("-h", "--help"))) {
    give_up(usage, status = 0)
  }
  words <- unlist(strsplit(sub("^(--[a-z]+)=", "\\1\n", words), "\n"))
  flags <- words[seq_along(words) %% 2 == 1]
  if (length(words) %% 2 || !all(flags %in% c("--python", "--library", "--vignette"))) {
    give_up(usage, status = 2)
  }
  stats::setNames(as.list(words[seq_along(words) %% 2 == 0]), sub("--", "", flags))
}

choose_library <- function(given) {
  writable <- .libPaths()[file.access(.libPaths(), 2) == 0]
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]]
  folder <- path.expand(c(given, writable, personal)[1])
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  normalizePath(folder)
}

r_cmd <- function(...) {
  if (system2(file.path(R.home("bin"), "R"), shQuote(c("CMD", ...))) != 0) {
    give_up("R could not build the package. On Debian or Ubuntu: apt-get install r-base-dev")
  }
}

# Built from a copy, which leaves the clone clean. Only a tarball can carry a vignette.
install_r_package <- function(sources, folder, vignette = FALSE) {
  copy <- file.path(tempfile(), "qolfast")
  dir.create(copy, recursive = TRUE)
  files <- list.files(sources, full.names = TRUE, all.files = TRUE, no.. = TRUE)
  file.copy(files, copy, recursive = TRUE, copy.mode = FALSE)
  if (vignette) {
    before <- setwd(dirname(copy))
    on.exit(setwd(before))
    r_cmd("build", copy)
    copy <- list.files(pattern = "[.]tar[.]gz$")
  }
  r_cmd("INSTALL", "--preclean", paste0("--library=", folder), copy)
}

can_build_vignette <- function() {
  requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available()
}

main <- function() {
  chosen <- read_options(commandArgs(trailingOnly = TRUE))
  script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  if (length(script) != 1) {
    stop("Run this from a terminal: Rscript r-bridge/install.R", call. = FALSE)
  }
  # Rscript writes a space in the script's path as ~+~.
  sources <- dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE)))

  folder <- choose_library(chosen$library)
  .libPaths(c(folder, .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  # The package's own setup code, which has to run before the vignette can.
  setup <- new.env()
  for (file in c("ask.R", "python.R", "setup.R")) {
    sys.source(file.path(sources, "R", file), setup)
  }
  version <- read.dcf(file.path(sources, "DESCRIPTION"), "Version")[1]
  python <- tryCatch(
    setup$prepare_python(dirname(sources), chosen$python, is.null(chosen$python), version),
    qolfast_error = function(error) give_up(conditionMessage(error))
  )
  Sys.setenv(RETICULATE_PYTHON = python)
  install_r_package(sources, folder, !identical(chosen$vignette, "no") && can_build_vignette())
  writeLines(python, file.path(folder, "qolfast", "python-path"))

  Sys.unsetenv("RETICULATE_PYTHON")
  utility <- qolfast::score("13224", qolfast::value_set("eq5d5l-dk")) # through Python
  message("qolfast is installed in ", folder, " and uses ", python)
  message("score(\"13224\", \"eq5d5l-dk\") gives ", utility)
}

main()
