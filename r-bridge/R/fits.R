#' Fit a value set
#'
#' The models of Python's `qolfast.valuation`, whose manual describes each one's table and options.
#'
#' * Time trade-off and discrete choice: `fit_hybrid()`, `fit_gls()`, `fit_tobit()`,
#'   `fit_interval()` and `fit_logit()`. `split_eqvt()` makes their tables from an EQ-VT export.
#' * Lotteries: `fit_means()` and `fit_random_effects()`.
#' * Multiplicative functions, as of the HUI: `fit_mauf()` and `fit_mauf_means()`.
#' * The 15D's rating scales: `fit_15d()` and `fit_15d_means()`.
#'
#' @param tto,dce,data,table,attributes,export Data frames of a study's responses, or their means.
#' @param instrument The instrument's name.
#' @param ... The Python function's further options, by name, such as `censor = -1` or
#'   `heteroscedastic = TRUE`. Also `bootstrap`, a number of resamples of the respondents, with its
#'   `seed`; and `id`, the fitted set's.
#' @return A list of class `qolfast_fit`, with methods for `print()`, `coef()`, `vcov()`,
#'   `confint()`, `logLik()` and `nobs()`. Its `value_set` can be given to [score()],
#'   [draws()] or [write_value_set()]; `coefficients` and `predictions` are data frames.
#'   `split_eqvt()` gives a list of `tto` and `dce`, and `simulate_eqvt()` a simulated study's
#'   `tto`, `dce` and `interviews`.
#' @examplesIf has_python()
#' study <- simulate_eqvt(respondents = 100, seed = 1)
#' fit <- fit_tobit(study$tto)
#' head(coef(fit))
#' score(13224, fit$value_set)
#' @export
fit_hybrid <- function(tto, dce, ...) {
  fit_model("fit_hybrid", tto = tto, dce = dce, ...)
}

#' @rdname fit_hybrid
#' @export
fit_gls <- function(tto, ...) {
  fit_model("fit_gls", tto = tto, ...)
}

#' @rdname fit_hybrid
#' @export
fit_tobit <- function(tto, ...) {
  fit_model("fit_tobit", tto = tto, ...)
}

#' @rdname fit_hybrid
#' @export
fit_interval <- function(tto, ...) {
  fit_model("fit_interval", tto = tto, ...)
}

#' @rdname fit_hybrid
#' @export
fit_logit <- function(dce, ...) {
  fit_model("fit_logit", dce = dce, ...)
}

#' @rdname fit_hybrid
#' @export
fit_means <- function(table, instrument, ...) {
  fit_model("fit_means", table = table, instrument = instrument, ...)
}

#' @rdname fit_hybrid
#' @export
fit_random_effects <- function(data, instrument, ...) {
  fit_model("fit_random_effects", data = data, instrument = instrument, ...)
}

#' @rdname fit_hybrid
#' @export
fit_mauf <- function(data, instrument, ...) {
  fit_model("fit_mauf", data = data, instrument = instrument, ...)
}

#' @rdname fit_hybrid
#' @export
fit_mauf_means <- function(attributes, instrument, ...) {
  fit_model("fit_mauf_means", attributes = attributes, instrument = instrument, ...)
}

#' @rdname fit_hybrid
#' @export
fit_15d <- function(data, ...) {
  fit_model("fit_15d", data = data, ...)
}

#' @rdname fit_hybrid
#' @export
fit_15d_means <- function(table, ...) {
  fit_model("fit_15d_means", table = table, ...)
}

#' @rdname fit_hybrid
#' @export
split_eqvt <- function(export) {
  stats::setNames(forward("valuation.split_eqvt", export = export), c("tto", "dce"))
}

#' @rdname fit_hybrid
#' @param respondents,seed The size of a simulated study, and its seed.
#' @export
simulate_eqvt <- function(respondents = 1014, seed = NULL, ...) {
  forward("valuation.simulate_eqvt", respondents = respondents, seed = seed_from(seed), ...)
}

fit_model <- function(.name, ..., bootstrap = NULL, seed = NULL, id = NULL) {
  found <- ask("valuation.fit",
    name = .name, arguments = named_arguments(...), bootstrap = bootstrap,
    seed = if (!is.null(bootstrap)) seed_from(seed), id = id, call = sys.call(-1)
  )
  structure(found, class = "qolfast_fit")
}

#' @export
print.qolfast_fit <- function(x, ...) {
  writeLines(x$summary)
  invisible(x)
}

#' @importFrom stats coef
#' @export
coef.qolfast_fit <- function(object, ...) {
  stats::setNames(object$coefficients$estimate, object$coefficients$parameter)
}

#' @importFrom stats vcov
#' @export
vcov.qolfast_fit <- function(object, ...) {
  structure(object$covariance, dimnames = rep(list(object$coefficients$parameter), 2))
}

#' @importFrom stats confint
#' @export
confint.qolfast_fit <- function(object, parm, level = 0.95, ...) {
  # They may be a bootstrap's percentiles, which the covariance cannot give for another level.
  if (level != 0.95) {
    usage_error("a fit keeps only its 95% intervals")
  }
  table <- object$coefficients
  limits <- as.matrix(table[ncol(table) - 1:0])
  dimnames(limits) <- list(table$parameter, c("2.5 %", "97.5 %"))
  limits[parm, , drop = FALSE]
}

#' @importFrom stats nobs
#' @export
nobs.qolfast_fit <- function(object, ...) {
  object$nobs
}

#' @importFrom stats logLik
#' @export
logLik.qolfast_fit <- function(object, ...) {
  value <- c(object$log_likelihood, NA_real_)[1]
  structure(value, df = nrow(object$coefficients), nobs = object$nobs, class = "logLik")
}
