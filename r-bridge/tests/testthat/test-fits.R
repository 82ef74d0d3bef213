test_that("a fit with no censoring is least squares, and its value set scores", {
  study <- simulate_eqvt(60, seed = 1)
  expect_warning(
    fit <- fit_tobit(study$tto, censor = -5, id = "eq5d5l-mine"), "Worse states score higher",
    class = "qolfast_fit_warning"
  )
  levels <- recode(get_dimensions_from_health_states(study$tto$state), factor)
  plain <- stats::lm(1 - study$tto$value ~ ., levels)
  expect_equal(unname(coef(fit)["mo5"]), unname(coef(plain)["MO5"]), tolerance = 1e-5)
  expect_equal(c(logLik(fit)), c(logLik(plain)), tolerance = 1e-7)
  expect_equal(nobs(fit), nobs(plain))
  half_width <- stats::qnorm(0.975) * sqrt(diag(vcov(fit)))
  expect_equal(confint(fit)[, 2], coef(fit) + half_width)
  expect_equal(
    score(55555, fit$value_set), 1 - sum(coef(plain)[c(1, 1 + 4 * 1:5)]), tolerance = 1e-5
  )
  expect_output(print(fit), "mo5")
  expect_error(fit_hybrid(study$tto, study$dce, censored = -1), class = "qolfast_usage_error")
})
