#' The general population's utility
#'
#' `population_norm()` is the mean utility at an age; it is `norm` in Python. `age_multiplier()` is
#' that at `age` over that at `start`, to age a utility in a model. `norm_sets()` lists the
#' published norms.
#'
#' @param age In years: a vector, or a matrix of people by cycles.
#' @param sex `"male"`, `"female"`, `"m"` or `"f"`, or a group's share of women, between 0 and 1:
#'   one, one for each age, or one for each row of a matrix. The codes 0 and 1 are refused.
#' @param norms An id from `norm_sets()`, or your own data frame or file, with the columns `age`,
#'   `male` and `female`, or `age`, `sex` and `utility`.
#' @param start The age at which the multiplier is 1, in the same shapes as `sex`.
#' @return Numbers in the shape of `age`. `norm_sets()` gives a data frame.
#' @family population
#' @examplesIf has_python()
#' population_norm(c(50, 80), "female", "england-3l")
#' age_multiplier(60:62, "male", "england-3l", start = 60)
#' @export
population_norm <- function(age, sex, norms) {
  like_ages(age, forward("population.norm",
    age = c(age), sex = for_each_age(sex, age), norms = expanded(norms)
  ))
}

#' @rdname population_norm
#' @export
age_multiplier <- function(age, sex, norms, start) {
  like_ages(age, forward("population.age_multiplier",
    age = c(age), sex = for_each_age(sex, age), norms = expanded(norms),
    start = for_each_age(start, age)
  ))
}

#' @rdname population_norm
#' @export
norm_sets <- function() {
  forward("population.norm_sets")
}

for_each_age <- function(x, age) {
  if (is.matrix(age) && length(x) == nrow(age)) rep(x, ncol(age)) else x
}

like_ages <- function(age, values) {
  if (length(values) == length(age)) {
    values <- structure(values, dim = dim(age), dimnames = dimnames(age), names = names(age))
  }
  values
}

#' Quality-adjusted life expectancy and shortfall
#'
#' `qale()` is the QALYs that the general population can expect from an age on. `shortfall()` is how
#' many of those a condition costs, and how severe an agency calls that.
#'
#' @param age In years. For `shortfall()`, the patients' mean age.
#' @param female The share of women, from 0 to 1.
#' @inheritParams population_norm
#' @param life_table Your own data frame or file, with the columns `age`, `male` and `female`, or
#'   `age`, `sex` and `qx`: the probability of dying within each year. By default England's for 2017
#'   to 2019.
#' @param discount The yearly rate; the first year is not discounted. For `shortfall()` it is by
#'   default the rule's own: 0.035 for NICE, and 0 for the others.
#' @param qalys Those that the patients can expect under current care, discounted at the same rate.
#' @param rule `"nice"`, `"netherlands"` or `"norway"`.
#' @return `qale()` gives a number for each age. `shortfall()` gives a list of the `expected` QALYs,
#'   the `absolute` and `proportional` shortfall, the rule's `weight`, any `threshold` and its
#'   `currency`, and what was used.
#' @family population
#' @examplesIf has_python()
#' qale(60, female = 0.5, "england-3l", discount = 0.035)
#' shortfall(60, female = 0.5, qalys = 1.5, "england-3l")$weight
#' @export
qale <- function(age, female, norms, life_table = NULL, discount = 0) {
  like_ages(age, forward("population.qale",
    age = c(age), female = for_each_age(female, age), norms = expanded(norms),
    life_table = expanded(life_table), discount = discount
  ))
}

#' @rdname qale
#' @export
shortfall <- function(age, female, qalys, norms, discount = NULL, rule = "nice",
                      life_table = NULL) {
  forward("population.shortfall",
    age = age, female = female, qalys = qalys, norms = expanded(norms), discount = discount,
    rule = rule, life_table = expanded(life_table)
  )
}
