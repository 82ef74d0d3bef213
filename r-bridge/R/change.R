#' Change between visits
#'
#' Each patient's later visits are compared with an earlier one. The result's columns `before`
#' and `after` name the two visits.
#'
#' @inheritParams level_frequencies
#' @inheritParams utility_summary
#' @inheritParams value_set
#' @param id,time The names of the columns that hold the patient and the visit.
#' @param visits The visits to use, in order. By default all, in the order of a factor's levels,
#'   of numbers or dates, or of names such as `"baseline"`, `"week 4"`, `"week 12"`.
#' @param against `"baseline"` for the first visit, or `"previous"`.
#' @param no_problems Whether full health at both visits is a class of its own.
#' @param complete Count only those who answered every dimension at both visits.
#' @param among Count only those of this Paretian class, such as `"mixed"`.
#' @return A data frame.
#' * `pareto_change()`: how many `"improved"` (better on a dimension and worse on none),
#'   `"worsened"`, were `"mixed"`, had `"no change"` or `"no problems"`, or are `"incomplete"`.
#' * `probability_of_superiority()`: by dimension, `better`, `same`, `worse` and `superiority`,
#'   which is `(better + same / 2) / n`.
#' * `level_transitions()`: how many went from each level to each.
#' * `health_profile_grid()`: each patient's two states, and their ranks among all states.
#' * `mean_change()`: the mean change within patients, with the paired t test's interval.
#' @family analyses
#' @examplesIf has_python()
#' trial <- data.frame(
#'   patient = rep(1:3, each = 2), visit = c("baseline", "month 6"),
#'   state = c(21131, 11121, 11111, 11111, 12211, 11213)
#' )
#' pareto_change(trial, "eq5d5l", id = "patient", time = "visit")
#' health_profile_grid(trial, "eq5d5l-dk", id = "patient", time = "visit")
#' @export
pareto_change <- function(data, instrument, id, time, by = NULL, visits = NULL,
                          against = "baseline", no_problems = TRUE, columns = NULL, missing = NULL,
                          errors = "raise", levels = NULL, first_level = NULL) {
  analyse("pareto_change")
}

#' @rdname pareto_change
#' @export
probability_of_superiority <- function(data, instrument, id, time, by = NULL, visits = NULL,
                                       against = "baseline", complete = FALSE, among = NULL,
                                       columns = NULL, missing = NULL, errors = "raise",
                                       levels = NULL, first_level = NULL) {
  analyse("probability_of_superiority")
}

#' @rdname pareto_change
#' @export
level_transitions <- function(data, instrument, id, time, by = NULL, visits = NULL,
                              against = "baseline", columns = NULL, missing = NULL,
                              errors = "raise", levels = NULL, first_level = NULL) {
  analyse("level_transitions")
}

#' @rdname pareto_change
#' @export
health_profile_grid <- function(data, value_set, id, time, by = NULL, visits = NULL,
                                against = "baseline", columns = NULL, missing = NULL,
                                errors = "raise", levels = NULL, first_level = NULL) {
  analyse("health_profile_grid")
}

#' @rdname pareto_change
#' @export
mean_change <- function(data, column = "utility", id, time, by = NULL, visits = NULL,
                        against = "baseline", missing = NULL, confidence = 0.95) {
  analyse("mean_change")
}

#' QALYs by arm
#'
#' Mean QALYs in each arm, and each arm's difference from the reference. A visit that a patient
#' lacks is a missing utility, not a shorter follow-up.
#'
#' @inheritParams qaly
#' @inheritParams utility_summary
#' @param group The name of the column that holds the arm.
#' @param reference The arm to compare the others with; by default the first.
#' @param visit Where patients have times of their own, the column that names the visit.
#' @param death The name of the column that holds the time of death.
#' @param covariates Columns to adjust for, at baseline, besides baseline utility.
#' @param cluster The column of sites, or other units within which patients are alike.
#' @param impute `"interpolate"`, `"locf"` or `"multiple"`. By default a patient who has a missing
#'   utility is left out.
#' @param imputations,seed For `"multiple"`: how many data sets, and the seed. By default that comes
#'   from R's generator, so [set.seed()] applies.
#' @param shift Added to each multiply imputed utility after baseline: one number, or a vector named
#'   by arm.
#' @param model `"linear"` for least squares on patients' QALYs, or `"mixed"` for a mixed model of
#'   every observed utility.
#' @param details Also say who was left out and why, and what was done.
#' @return A data frame with a row for each arm. `difference` has Welch's interval, and `adjusted`
#'   controls for baseline utility. With `details`, a list of that table as `arms`, the tables
#'   `contrasts`, `patients` and `visits`, and the `options` that were used.
#' @family analyses
#' @examplesIf has_python()
#' trial <- data.frame(
#'   patient = rep(1:6, each = 2), arm = rep(c("control", "treatment"), each = 6), years = 0:1,
#'   utility = c(0.6, 0.6, 0.7, 0.6, 0.5, 0.6, 0.6, 0.8, 0.7, 0.8, 0.5, 0.8)
#' )
#' qalys_by_arm(trial, id = "patient", time = "years", group = "arm")
#' @export
qalys_by_arm <- function(data, id, time, group = NULL, utility = "utility", reference = NULL,
                         visit = NULL, discount = 0, method = "trapezoid", death = NULL,
                         missing = "na", confidence = 0.95, ..., unit = NULL, horizon = NULL,
                         against = NULL, exact = NULL, discount_from = NULL,
                         spare_first_year = FALSE, covariates = NULL, cluster = NULL,
                         impute = NULL, imputations = 50, seed = NULL, shift = NULL,
                         model = "linear", details = FALSE) {
  if (identical(impute, "multiple")) {
    seed <- seed_from(seed)
  }
  analyse("qalys_by_arm")
}

#' Utility by health state
#'
#' Mean utility in each of a model's health states, from a mixed model with an intercept for each
#' patient.
#'
#' @inheritParams utility_summary
#' @param id,state,utility The names of the columns that hold the patient, the model's health state
#'   at that response, such as `"progressed"`, and the utility.
#' @param covariates Columns to adjust for. The means are then those at the covariates' means.
#' @param missing Codes that stand for a missing utility.
#' @param output `"means"`; their `"covariance"` or `"correlation"`; or the table that `"hesim"` or
#'   `"heemod"` takes.
#' @param draws,seed Give so many joint normal draws of the means instead, in hesim's layout. By
#'   default the seed comes from R's generator, so [set.seed()] applies.
#' @return A data frame. By default it has a row for each `state`, with `n`, `mean`, `se`, `ci_low`
#'   and `ci_high`.
#' @family analyses
#' @examplesIf has_python()
#' visits <- data.frame(
#'   id = rep(1:3, each = 2), disease = c("stable", "progressed"),
#'   utility = c(0.9, 0.7, 0.8, 0.5, 0.7, 0.6)
#' )
#' utility_by_state(visits, id = "id", state = "disease")
#' @export
utility_by_state <- function(data, id, state, utility = "utility", covariates = NULL,
                             missing = NULL, confidence = 0.95, output = "means", draws = NULL,
                             seed = NULL) {
  warn_if_grouped(data, c(id, state))
  if (!is.null(draws)) {
    seed <- seed_from(seed)
  }
  analyse("utility_by_state")
}
