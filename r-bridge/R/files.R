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

# For an argument that is a path or something else.
expanded <- function(x) {
  if (is.character(x)) path.expand(x) else x
}

#' A row for each patient and visit
#'
#' Reshapes a table to the form that [score()] and the analyses take. Answers are moved and not
#' read, so say how they are coded when you score the result.
#'
#' @param data A data frame.
#' @inheritParams level_frequencies
#' @param id The patient's column. Without it, a wide table's rows are numbered in `row`.
#' @param shape `"wide"` has a set of columns for each visit, with a prefix or suffix. `"items"` has
#'   a row for each answer, as in SDTM QS.
#' @param columns The dimensions' names, if they are not usual ones: what the visits' columns share,
#'   or the items' labels. In code order, or named by dimension.
#' @param time,item,answer For `"items"`: the columns of the visit, the question and the answer.
#'   CDISC's names are found without help.
#' @return A data frame with the id, `visit`, the dimensions or `state`, and the other columns.
#' @examplesIf has_python()
#' wide <- data.frame(patient = "a", state_bl = 13224, state_m6 = 11121)
#' by_visit(wide, "eq5d5l", id = "patient")
#' @export
by_visit <- function(data, instrument, id = NULL, shape = "wide", columns = NULL, time = NULL,
                     item = NULL, answer = NULL) {
  forward("by_visit",
    table = data, instrument = instrument, id = id, shape = shape, columns = columns, time = time,
    item = item, answer = answer
  )
}
