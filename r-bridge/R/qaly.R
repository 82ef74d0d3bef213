#' Quality-adjusted life years
#'
#' The discounted area under a curve of utilities. `qaly()` takes a vector or a matrix, and
#' `qaly_by_patient()` a data frame with a row for each visit, in any order.
#'
#' @param utilities One person's utilities, or a matrix with a row for each person and a column
#'   for each visit.
#' @param times Years from baseline: one for each visit, or a matrix like `utilities`, with `NA`
#'   where there was no visit.
#' @param discount The yearly rate. A utility at time `t` counts `(1 + discount)^-t` of itself.
#' @param method `"trapezoid"` joins the visits by lines; `"step"` holds each utility until the
#'   next.
#' @param death Each person's time of death, `NA` for one who lives; for `qaly_by_patient()`, the
#'   name of that column. Utility falls to 0 there, and later visits are ignored.
#' @param missing What a missing utility does: gives `"na"`, or is filled by `"interpolate"` or
#'   `"locf"` (last observation carried forward).
#' @param ... Must be empty: the options after it are given by their full names.
#' @param impute `"interpolate"` or `"locf"`, as another name for `missing`.
#' @param unit Of times, deaths and the horizon that are plain numbers: `"days"`, `"weeks"`,
#'   `"months"` or `"years"`, the default. Dates and `difftime`s need none.
#' @param against `"baseline"` or `"full health"`: subtract the QALYs of staying at that utility.
#' @param exact `TRUE` integrates the discount within intervals, and `FALSE` applies it at the
#'   visits. So does the default, which warns where the two differ notably.
#' @param discount_from The time at which discounting starts, by default 0.
#' @param spare_first_year Discount by whole years, and the first not at all.
#' @param axis The margin of `utilities` that runs over the visits, by default the last: 1 if
#'   each row is a visit.
#' @param data A data frame in long format.
#' @param id,time,utility The names of its columns.
#' @param horizon The end of follow-up, by default the latest time. A death after it is ignored.
#' @return `qaly()` gives a number for each person. `qaly_by_patient()` gives a data frame with
#'   the `id` column and `qaly`.
#' @seealso [cohort_qaly()] for a simulated cohort, and [qalys_by_arm()] for a trial.
#' @examples
#' qaly(c(0.6, 0.8, 0.9), times = c(0, 0.5, 2), discount = 0.035)
#'
#' visits <- data.frame(
#'   patient = rep(c("a", "b"), each = 3), years = c(0, 0.5, 1),
#'   utility = c(0.6, NA, 0.8, 0.7, 0.9, 1)
#' )
#' if (has_python()) qaly_by_patient(visits, "patient", "years", missing = "interpolate")
#' @export
qaly <- function(utilities, times, discount = 0, method = "trapezoid", death = NULL,
                 missing = "na", ..., impute = NULL, unit = NULL, horizon = NULL, against = NULL,
                 exact = NULL, discount_from = NULL, spare_first_year = FALSE, axis = NULL) {
  call <- sys.call()
  given <- own_arguments()
  if (!is.null(axis)) {
    if (!is.numeric(axis) || !isTRUE(axis %in% seq_len(max(1, length(dim(utilities)))))) {
      usage_error("axis must be a margin of utilities, counted from 1, not ", toString(axis))
    }
    given$axis <- axis - 1
  }
  areas <- plainly(
    {
      leave_options(given[c("impute", "unit", "horizon", "against", "axis")])
      qaly_plain(utilities, times, death, area_rule(given, missing), exact)
    },
    ask_with("simulation.qaly", given, call)
  )
  if (is.matrix(utilities)) {
    names(areas) <- dimnames(utilities)[[if (isTRUE(axis == 1)) 2 else 1]]
  }
  areas
}

#' @rdname qaly
#' @export
qaly_by_patient <- function(data, id, time, utility = "utility", discount = 0,
                            method = "trapezoid", death = NULL, missing = "na", horizon = NULL,
                            ..., impute = NULL, unit = NULL, against = NULL, exact = NULL,
                            discount_from = NULL, spare_first_year = FALSE) {
  ask_with("simulation.qaly_by_patient", own_arguments(), sys.call())
}

#' QALYs of a simulated cohort
#'
#' Equals `qaly(score(levels, value_set), times, ...)`, but reads `levels` in place and stores no
#' utilities. States from death on are not read, so they may hold anything.
#'
#' @param levels An array of people by cycles by dimensions, or a matrix of state codes with a row
#'   for each person. A raw array takes a quarter of the memory of an integer one.
#' @param value_set A value set or its id, or [draws()] of one.
#' @param times Years from baseline: one for each cycle, or a matrix of people by cycles with `NA`
#'   where there was no visit.
#' @param multiplier,disutility A cycle's utility is the state's times `multiplier`, such as
#'   [age_multiplier()], less `disutility`. Each is one number, one for each cycle or for each
#'   person, or a matrix of people by cycles.
#' @param impute `"interpolate"` or `"locf"`, to fill the utility of a missing state.
#' @param weights Under draws, a weight for each person.
#' @param death Each person's time of death, `NA` for one who lives.
#' @param missing Codes that mean no answer. A missing state gives `NA`.
#' @inheritParams qaly
#' @inheritParams score
#' @return A number for each person; or under draws, the cohort's mean for each draw.
#' @examples
#' levels <- array(sample(5, 100 * 10 * 5, replace = TRUE), c(100, 10, 5))
#' mean(cohort_qaly(levels, "eq5d5l-dk", times = 0:9, discount = 0.035))
#' @export
cohort_qaly <- function(levels, value_set, times, discount = 0, method = "trapezoid",
                        death = NULL, missing = NULL, errors = "raise", threads = NULL, ...,
                        multiplier = NULL, disutility = NULL, impute = NULL, unit = NULL,
                        horizon = NULL, exact = NULL, discount_from = NULL,
                        spare_first_year = FALSE, weights = NULL, first_level = NULL) {
  call <- sys.call()
  given <- own_arguments()
  if (!is.null(weights) && !inherits(value_set, "qolfast_draws")) {
    usage_error("weights apply to the mean under draws(); here each person gets a number")
  }
  plainly(
    {
      check_plain_options(errors, threads)
      beyond <- c("multiplier", "disutility", "impute", "unit", "horizon", "first_level")
      leave_options(given[beyond])
      cohort_qaly_plain(levels, value_set, times, death, missing, errors, area_rule(given), exact)
    },
    ask_with("simulation.cohort_qaly", given, call)
  )
}
