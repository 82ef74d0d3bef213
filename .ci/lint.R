# lintr on all R code, with the R package's settings.
# It knows the package's own functions only once that is installed.
scratch <- tempfile()
dir.create(scratch)
install.packages("r-bridge", scratch, repos = NULL, type = "source", INSTALL_opts = "--clean")
invisible(loadNamespace("qolfast", lib.loc = scratch))
options(lintr.linter_file = normalizePath("r-bridge/.lintr"))
files <- system2("git", c("ls-files", "'*.R'", "'*.Rmd'"), stdout = TRUE)
files <- setdiff(files, "r-bridge/R/generated.R")
stopifnot(length(files) > 0)
found <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in found) print(lint)
quit(status = as.integer(length(found) > 0))
