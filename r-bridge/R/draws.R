#' Draws of a value set, for probabilistic sensitivity analysis
#'
#' `draws()` samples the set's coefficients from the normal distribution of their estimates.
#' Give the result to [score()] for each state's utility under each draw, or to `cohort_mean()`
#' for each draw's mean, which never builds that matrix.
#'
#' A set that publishes standard errors and no covariance matrix has its coefficients drawn
#' independently. That ignores their correlation, and so misstates the uncertainty. A set with
#' neither is refused.
#'
#' @inheritParams value_set
#' @param n The number of draws.
#' @param seed A whole number, which gives the same draws as in Python. By default it comes from
#'   R's generator, so [set.seed()] applies.
#' @param x The states, as in [score()].
#' @param draws The result of `draws()`.
#' @param weights A weight for each state.
#' @inheritParams score
#' @return `draws()` gives a list of class `qolfast_draws`, with `n`, `seed`, a data frame of
#'   `coefficients`, and `correlated`, which is `FALSE` where correlation is ignored.
#'   `cohort_mean()` gives a mean for each draw, over the states that are not missing.
#' @examplesIf has_python()
#' sampled <- draws("eq5d5l-dk", 1000, seed = 1)
#' sampled
#' dim(score(c(13224, 21111), sampled))
#' quantile(cohort_mean(c(13224, 21111), sampled, weights = c(1, 3)), c(0.025, 0.975))
#' @export
draws <- function(value_set, n, seed = NULL) {
  found <- ask("sets.find", source = value_set)
  drawn <- list(value_set = found, n = n, seed = seed_from(seed))
  sampled <- ask("simulation.draws", drawn = drawn)
  structure(c(drawn, sampled), class = "qolfast_draws")
}

# So that set.seed() governs what Python draws.
seed_from <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
}

#' @rdname draws
#' @export
cohort_mean <- function(x, draws, weights = NULL, columns = NULL, missing = NULL, errors = "raise",
                        levels = NULL, first_level = NULL) {
  if (!inherits(draws, "qolfast_draws")) {
    usage_error("draws must be the result of draws()")
  }
  ask("simulation.score_draws",
    x = x, drawn = draws, weights = weights, columns = columns, missing = missing, errors = errors,
    levels = levels, first_level = first_level
  )
}

#' @export
print.qolfast_draws <- function(x, ...) {
  basis <- if (x$correlated) "a covariance matrix" else "standard errors, ignoring correlation"
  writeLines(sprintf("<%.0f draws of %s from %s>", x$n, x$value_set$id, basis))
  invisible(x)
}
