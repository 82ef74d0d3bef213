#' Read and score files
#'
#' CSV in any delimiter and encoding, Excel, Parquet, SPSS, Stata and SAS, read as the command line
#' reads them. `score_file()` streams, so the file need not fit in memory.
#'
#' @param path The file to read.
#' @param ... The further options of Python's `qolfast.files.read_table` or `score_file`, such as
#'   `sheet`, `encoding`, `delimiter`, `decimal` and `header_row`; and for `score_file()`, those of
#'   [score()].
#' @param output The file to write, with the utilities appended. Its ending gives its format.
#' @inheritParams score
#' @return `read_responses()` gives a data frame. `score_file()` gives a list that counts the
#'   `rows`, and those `scored`, `missing` and `invalid`.
#' @examplesIf has_python()
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("id;state", "1;13224"), path)
#' read_responses(path)
#' score_file(path, "eq5d5l-dk", output = tempfile(fileext = ".csv"))$scored
#' @export
read_responses <- function(path, ...) {
  forward("files.read_table", path = file_name(path), ...)
}

#' @rdname read_responses
#' @export
score_file <- function(path, value_set = NULL, output, ...) {
  forward("files.score_file",
    path = file_name(path), value_set = value_set, output = file_name(output), ...
  )
}

file_name <- function(path) {
  if (!is_text(path)) {
    usage_error(deparse(substitute(path)), " must be the name of one file", call = NULL)
  }
  path.expand(path)
}

#' A trial's report
#'
#' Writes the tables and plots of a trial as one self-contained HTML page.
#'
#' @param data A data frame with a row for each patient and visit, or the path of a file.
#' @param output The page to write.
#' @param id,time,group The names of the columns that hold the patient, the visit and the arm.
#' @param ... The further options of the command `qolfast report`, with `_` for `-`: such as
#'   `visits`, `reference`, `years`, `discount`, `compare`, `title`, `columns` and `missing`.
#' @inheritParams value_set
#' @return `output`, invisibly.
#' @family analyses
#' @examplesIf interactive() && has_python()
#' trial <- data.frame(
#'   patient = rep(1:3, each = 2), visit = c("baseline", "month 6"),
#'   state = c(21131, 11121, 11111, 11111, 12211, 11213)
#' )
#' browseURL(report(trial, "eq5d5l-dk", tempfile(fileext = ".html"), "patient", "visit"))
#' @export
report <- function(data, value_set, output = "report.html", id = NULL, time = NULL, group = NULL,
                   ...) {
  options <- list(id = id, time = time, group = group, ...)
  if (!all(nzchar(names(options)))) {
    usage_error("the further options must be named")
  }
  folder <- tempfile("report")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  if (is.data.frame(data)) {
    if (is.null(group)) {
      options$group <- one_group(data, c(id, time))
    }
    # A file has no factors, so their order is passed on as options.
    in_order <- function(name) {
      if (is_text(name) && is.factor(data[[name]])) levels(droplevels(data[[name]]))
    }
    ordered <- list(visits = in_order(time), reference = in_order(options$group)[1])
    options <- c(options, ordered[setdiff(names(ordered), names(options))])
    data <- as_csv(data, file.path(folder, "data.csv"))
  }
  if (inherits(value_set, "qolfast_value_set")) {
    value_set <- write_value_set(value_set, file.path(folder, "set.toml"))
  }
  options <- c(list(value_set = value_set, output = file_name(output)), options)
  ask("report.write", path = file_name(data), options = options)
  invisible(output)
}

as_csv <- function(data, path) {
  columns <- lapply(Filter(is.atomic, as.list(data)), function(x) {
    if (inherits(x, "haven_labelled")) plain_column(x) else x
  })
  utils::write.csv(list2DF(columns), path, row.names = FALSE, na = "", fileEncoding = "UTF-8")
  path
}
