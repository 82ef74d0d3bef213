#' Score health states
#'
#' The utility of each state under a value set. Results are not rounded, and equal those of the
#' Python package bit for bit. Numbers, codes, factors and labelled columns are scored under any
#' published set without Python; see [qolfast-package] for what needs it.
#'
#' @param x The states, as one of:
#' * a data frame, tibble or named list with a column for each dimension, or one of state codes;
#' * a matrix with a row for each state, or an array with the dimensions along its last axis.
#'   Columns that are named after dimensions are found by name, and others taken in code order,
#'   with a warning if they have names;
#' * a vector of state codes, such as `13224` or `"13224"`;
#' * one state's levels, such as `c(1, 3, 2, 2, 4)`, with or without names.
#'
#' Cells may be integer, double, raw or character. A factor is read by its labels, never by its
#' internal codes. A labelled column (haven) is read by its values, and what SPSS declares
#' missing is missing.
#' @param value_set An id from [value_sets()], the path of a value-set file, or a [value_set()].
#'   A vector or list of them gives a column for each, and [draws()] a column for each draw.
#' @param columns The column of each dimension, by name or position, in code order or named by
#'   dimension; or the one column of state codes. By default they are found by name, in any
#'   common spelling.
#' @param missing Codes that mean no answer, such as `9`. These, `NA` and blanks are missing.
#'   A named list gives each dimension its own, as in `list(speech = 6)`.
#' @param levels The level of each word or code, as in `c(none = 1, some = 2)`, or a list of such
#'   vectors by dimension. English answers with the usual severity words need none.
#' @param first_level `0` if the best level is coded 0.
#' @param errors `"raise"` to stop at an invalid state, or `"na"` to take it as missing and give
#'   one warning that counts them. See the conditions in [qolfast-package].
#' @param value_set_column The name of a column that picks each row's set. It holds ids, or the
#'   names of `value_set`, as in `c(DK = "eq5d5l-dk", NZ = "eq5d5l-nz")`.
#' @param threads At most this many. R's own scorer uses one. Python's by default uses the
#'   environment variable `QOLFAST_THREADS`, as it was when Python started, or else every core.
#' @return A double vector with a utility for each state, `NA` where a dimension is missing.
#'   Under several sets or draws, a matrix with a column for each.
#' @examples
#' score("13224", "eq5d5l-dk")
#'
#' trial <- data.frame(
#'   site = c("DK", "NZ", "NZ"),
#'   MO = c(1, 2, 9), SC = c(1, 2, 1), UA = c(2, 3, 1), PD = c(1, 4, 2), AD = c(1, 1, 1)
#' )
#' score(trial, "eq5d5l-dk", missing = 9)
#' score(trial, c("eq5d5l-dk", "eq5d5l-nz"), missing = 9)
#' if (has_python()) {
#'   score(trial, c(DK = "eq5d5l-dk", NZ = "eq5d5l-nz"), value_set_column = "site", missing = 9)
#' }
#' @export
score <- function(x, value_set = NULL, columns = NULL, missing = NULL, errors = "raise",
                  value_set_column = NULL, threads = NULL, levels = NULL, first_level = NULL) {
  # With no options, as in a loop, every test here shows in the time of a thousand rows.
  if (nargs() == 2L || is_usual(errors, value_set_column, threads, levels, first_level)) {
    utilities <- .Call(C_score_again, x, value_set, columns, missing, loaded$scorers)
    if (!is.null(utilities)) {
      return(utilities)
    }
  }
  call <- sys.call()
  if (inherits(value_set, "qolfast_draws")) {
    if (!is.null(value_set_column)) {
      usage_error("draws are of one value set, so value_set_column does not apply")
    }
    return(ask("simulation.score_draws",
      x = x, drawn = value_set, columns = columns, missing = missing, errors = errors,
      levels = levels, first_level = first_level
    ))
  }
  flat <- is.atomic(x) && length(dim(x)) < 3
  utilities <- plainly(
    {
      check_plain_options(errors, threads,
        value_set_column = value_set_column, levels = levels, first_level = first_level
      )
      score_published(x, value_set, columns, missing, errors)
    },
    ask("scoring.score",
      x = x, rows = if (flat || is.data.frame(x)) NROW(x), value_set = value_set,
      columns = columns, missing = missing, errors = errors, value_set_column = value_set_column,
      threads = threads, levels = levels, first_level = first_level, call = call
    ),
    call
  )
  if (flat) with_names_of(x, utilities) else utilities
}

is_usual <- function(errors, value_set_column, threads, levels, first_level) {
  is.null(c(value_set_column, levels, first_level)) &&
    (identical(errors, "raise") || identical(errors, "na")) &&
    (is.null(threads) || identical(threads, 1))
}

with_names_of <- function(x, utilities) {
  labels <- if (is.matrix(x)) rownames(x) else names(x)
  if (length(labels) && length(labels) == NROW(utilities)) {
    if (is.matrix(utilities)) rownames(utilities) <- labels else names(utilities) <- labels
  }
  utilities
}
