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
#' @param ... The further options of Python's `qolfast.qaly`, by name. `exact`, `discount_from` and
#'   `spare_first_year` need no Python; others, such as `unit` and `horizon`, do.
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
                 missing = "na", ...) {
  call <- sys.call()
  areas <- plainly(
    qaly_plain(utilities, times, discount, method, death, missing, named_arguments(...)),
    ask("simulation.qaly",
      utilities = utilities, times = times, discount = discount, method = method, death = death,
      missing = missing, ..., call = call
    )
  )
  if (is.matrix(utilities)) {
    names(areas) <- rownames(utilities)
  }
  areas
}

#' @rdname qaly
#' @export
qaly_by_patient <- function(data, id, time, utility = "utility", discount = 0,
                            method = "trapezoid", death = NULL, missing = "na", horizon = NULL) {
  ask("simulation.qaly_by_patient",
    frame = data, id = id, time = time, utility = utility, discount = discount, method = method,
    death = death, missing = missing, horizon = horizon
  )
}

#' QALYs of a simulated cohort
#'
#' Equals `qaly(score(levels, value_set), times, ...)`, but reads `levels` in place and stores no
#' utilities. States from death on are not read, so they may hold anything.
#'
#' @param levels An array of people by cycles by dimensions, or a matrix of state codes with a row
#'   for each person. A raw array takes a quarter of the memory of an integer one.
#' @param times Years from baseline, one for each cycle.
#' @param death Each person's time of death, `NA` for one who lives.
#' @param missing Codes that mean no answer. A missing state gives `NA`.
#' @inheritParams value_set
#' @inheritParams qaly
#' @inheritParams score
#' @return A number for each person.
#' @examples
#' levels <- array(sample(5, 100 * 10 * 5, replace = TRUE), c(100, 10, 5))
#' mean(cohort_qaly(levels, "eq5d5l-dk", times = 0:9, discount = 0.035))
#' @export
cohort_qaly <- function(levels, value_set, times, discount = 0, method = "trapezoid",
                        death = NULL, missing = NULL, errors = "raise", threads = NULL) {
  call <- sys.call()
  plainly(
    {
      check_plain_options(errors, threads)
      cohort_qaly_plain(levels, value_set, times, discount, method, death, missing, errors)
    },
    ask("simulation.cohort_qaly",
      levels = levels, value_set = value_set, times = times, discount = discount, method = method,
      death = death, missing = missing, errors = errors, threads = threads, call = call
    )
  )
}
