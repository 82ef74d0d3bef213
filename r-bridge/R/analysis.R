# Calls the function of that name in Python's qolfast.analysis with all the caller's arguments.
analyse <- function(name) {
  arguments <- own_arguments(sys.parent())
  names <- names(arguments)
  keys <- c(arguments$id, arguments$time)
  if ("by" %in% names) {
    groups <- setdiff(groups_of(arguments$data), c(keys, arguments$by))
    arguments["by"] <- list(c(if (length(groups)) groups, arguments$by))
  } else if ("group" %in% names && is.null(arguments$group)) {
    arguments["group"] <- list(one_group(arguments$data, keys))
  } else if ("group" %in% names) {
    warn_if_grouped(arguments$data, c(keys, arguments$group))
  }
  ask("analysis.table", name = name, arguments = arguments, call = sys.call(-1))
}

# The columns that dplyr::group_by() has grouped a data frame by.
groups_of <- function(data) {
  if (inherits(data, "grouped_df")) setdiff(names(attr(data, "groups")), ".rows")
}

# The column of arms that a data frame is grouped by, besides its `keys`.
one_group <- function(data, keys) {
  groups <- setdiff(groups_of(data), keys)
  if (length(groups) > 1) {
    usage_error(
      "the data is grouped by ", toString(groups), ": name the arm with `group`", call = NULL
    )
  }
  if (length(groups)) groups
}

warn_if_grouped <- function(data, used = NULL) {
  groups <- setdiff(groups_of(data), used)
  if (length(groups)) {
    warning(doubt(
      "qolfast_grouping_warning", "the data is grouped by ", toString(groups),
      ", and this function pools those groups. Call it on each, or ungroup() first"
    ))
  }
}

#' What people answered
#'
#' Frequencies of levels and of states, and how evenly the responses spread over them.
#'
#' @param data A data frame with a row for each response.
#' @param instrument The instrument's name, such as `"eq5d5l"`, `"sf6d"`, `"hui3"` or `"15d"`.
#' @param by Names of columns to split by, such as arm and visit. They come first in the result.
#'   The groups of `dplyr::group_by()` are added to them.
#' @param ... `shannon()` also takes the eq5d package's arguments, and then gives that package's
#'   table and needs no Python: `shannon(scores, version, by.dimension = TRUE,
#'   ignore.invalid = TRUE, dimensions = NULL, base = 2, digits = 2, permutations = TRUE)`.
#' @param complete Count only those who answered every dimension.
#' @param top Keep only this many states in each group.
#' @inheritParams score
#' @return A data frame.
#' * `level_frequencies()`: `dimension`, `level`, `n`, and the `percent` of those who answered.
#' * `ceiling_floor()`: how many are at the best level, at the worst, or have any problem; for
#'   each dimension, and in the row `"state"` for all of them at once.
#' * `state_frequencies()`: `state`, `n`, `percent`, `cumulative_percent`, most frequent first.
#' * `shannon()`: Shannon's index `h` in bits, its greatest value `h_max`, and their ratio,
#'   `evenness`; for each dimension and for the `"state"`.
#' * `density_curve()`: the health state density curve, as the cumulative `share_of_responses`
#'   and `share_of_states`, from the most frequent state down.
#' * `density_index()`: `hsdi`, twice the area under that curve. It is 1 when the states that
#'   occur are equally frequent.
#' @family analyses
#' @examplesIf has_python()
#' trial <- data.frame(arm = c("a", "a", "b", "b"), state = c(11111, 21131, 11111, 11111))
#' state_frequencies(trial, "eq5d5l", by = "arm")
#' ceiling_floor(trial, "eq5d5l")
#' density_index(trial, "eq5d5l")
#' @export
level_frequencies <- function(data, instrument, by = NULL, complete = FALSE, columns = NULL,
                              missing = NULL, errors = "raise", levels = NULL, first_level = NULL) {
  analyse("level_frequencies")
}

#' @rdname level_frequencies
#' @export
ceiling_floor <- function(data, instrument, by = NULL, columns = NULL, missing = NULL,
                          errors = "raise", levels = NULL, first_level = NULL) {
  analyse("ceiling_floor")
}

#' @rdname level_frequencies
#' @export
state_frequencies <- function(data, instrument, by = NULL, top = NULL, columns = NULL,
                              missing = NULL, errors = "raise", levels = NULL, first_level = NULL) {
  analyse("state_frequencies")
}

#' @rdname level_frequencies
#' @export
shannon <- function(data, instrument, by = NULL, complete = FALSE, columns = NULL, missing = NULL,
                    errors = "raise", levels = NULL, first_level = NULL, ...) {
  if (...length() || missing(instrument) || isTRUE(instrument %in% c("3L", "5L", "Y3L", "Y"))) {
    return(eval(replace(sys.call(), 1, list(eq5d_shannon)), parent.frame()))
  }
  analyse("shannon")
}

#' @rdname level_frequencies
#' @export
density_curve <- function(data, instrument, by = NULL, columns = NULL, missing = NULL,
                          errors = "raise", levels = NULL, first_level = NULL) {
  analyse("density_curve")
}

#' @rdname level_frequencies
#' @export
density_index <- function(data, instrument, by = NULL, columns = NULL, missing = NULL,
                          errors = "raise", levels = NULL, first_level = NULL) {
  analyse("density_index")
}

#' Level sum and level frequency scores
#'
#' The level sum adds a state's levels. The level frequency score counts its dimensions at level
#' 1, at level 2 and so on, so 13224 gives `"12110"`.
#'
#' @inheritParams level_frequencies
#' @inheritParams value_set
#' @param score `"level_sum"` or `"level_frequency"`.
#' @return A data frame. `severity_scores()` has each row's `state`, `level_sum` and
#'   `level_frequency`. `severity_summary()` summarises utility at each score, mildest first.
#' @family analyses
#' @examplesIf has_python()
#' responses <- data.frame(state = c(13224, 11121, 21111))
#' severity_scores(responses, "eq5d5l")
#' severity_summary(responses, "eq5d5l-dk")
#' @export
severity_scores <- function(data, instrument, columns = NULL, missing = NULL, errors = "raise",
                            levels = NULL, first_level = NULL) {
  analyse("severity_scores")
}

#' @rdname severity_scores
#' @export
severity_summary <- function(data, value_set, score = "level_sum", by = NULL, columns = NULL,
                             missing = NULL, errors = "raise", levels = NULL, first_level = NULL) {
  analyse("severity_summary")
}

#' Summaries of utilities and VAS scores
#'
#' `utility_summary()` takes any column of numbers; it is `summarize` in Python. In the other
#' two, a score outside 0 to 100 is invalid.
#'
#' @inheritParams level_frequencies
#' @param column The name of the column to summarise.
#' @param confidence The coverage of the intervals.
#' @return A data frame. The summaries have `n`, `missing`, `mean`, `sd`, `se`, Student's interval
#'   for the mean (`ci_low`, `ci_high`), quartiles, `mode`, `skewness` and `kurtosis`.
#'   `vas_distribution()` counts the scores in bands around the multiples of 5.
#' @family analyses
#' @examplesIf has_python()
#' trial <- data.frame(arm = c("a", "b"), utility = c(0.6, 0.8, 0.7, 1), vas = c(60, 85, 999, 90))
#' utility_summary(trial, by = "arm")
#' vas_summary(trial, missing = 999)
#' @export
utility_summary <- function(data, column = "utility", by = NULL, missing = NULL,
                            confidence = 0.95) {
  analyse("summarize")
}

#' @rdname utility_summary
#' @export
vas_summary <- function(data, column = "vas", by = NULL, missing = NULL, errors = "raise",
                        confidence = 0.95) {
  analyse("vas_summary")
}

#' @rdname utility_summary
#' @export
vas_distribution <- function(data, column = "vas", by = NULL, missing = NULL, errors = "raise") {
  analyse("vas_distribution")
}
