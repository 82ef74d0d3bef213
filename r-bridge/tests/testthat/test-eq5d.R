upper <- stats::setNames(answers, toupper(names(answers)))
danish <- function(...) eq5d(..., version = "5L", type = "VT", country = "Denmark")

test_that("every type gives what the eq5d package gives", {
  # From eq5d 0.16.3.9000, called with the same arguments.
  expect_identical(eq5d(12321, "3L", "TTO", "UK"), 0.329)
  expect_identical(eq5d(12321, "3L", "VAS", "UK"), 0.372)
  expect_identical(eq5d(12321, "3L", "RCW", "England"), 0.625)
  expect_identical(eq5d(12321, "3L", "RCW", "England", method = "EQ"), 0.64)
  expect_identical(eq5d(12345, "5L", "CW", "UK"), 0.063)
  expect_identical(eq5d(12345, "5L", "VT", "Japan_cTTO"), 0.477)
  expect_identical(eq5d(12321, "Y3L", country = "Slovenia"), 0.47)
  expect_identical(eq5d(12345, "5L", "VT", "Canada"), 0.32)
  expect_identical(eq5d(12345, "5L", "VT", "Canada", digits = 4), 0.3204)
})

test_that("digits is R's own rounding of score()", {
  states <- do.call(paste0, expand.grid(rep(list(1:5), 5)))
  for (digits in c(0, 2, 4, Inf)) {
    expected <- round(score(states, "eq5d5l-uk-crosswalk"), digits)
    expect_identical(eq5d(states, "5L", "CW", "UK", digits = digits), expected)
  }
})

test_that("it takes every shape that the eq5d package does", {
  expect_identical(danish(c(AD = 4, MO = 1, SC = 3, UA = 2, PD = 2)), 0.439)
  expect_identical(danish(codes), worth)
  expect_identical(danish(c(a = "13224")), c(a = 0.439))
  expect_identical(danish(upper), worth)
  expect_identical(danish(answers), worth)
  expect_identical(danish(as.matrix(upper)), worth)
  expect_identical(danish(tibble::as_tibble(upper)), worth)
  expect_identical(danish(upper[c(3, 1), ]), c("3" = -0.758, "1" = 0.439))
  expect_identical(danish(data.frame(id = 1:3, State = codes)), worth)
  expect_identical(danish(data.frame(id = 1:3, x = codes), five.digit = "x"), worth)
  expect_identical(danish(stats::setNames(upper, letters[1:5]), dimensions = letters[1:5]), worth)
})

test_that("invalid and missing states stop it, unless they are ignored", {
  for (bad in c(6, NA)) {
    data <- transform(upper, SC = c(3, bad, 5))
    error <- condition_of(eq5d(data, "5L", "VT", "Denmark"))
    expect_s3_class(error, "qolfast_invalid_state")
    expect_identical(error$row, 2L)
    expect_identical(conditionCall(error)[[1]], quote(eq5d))
    expect_identical(expect_silent(danish(data, ignore.invalid = TRUE)), c(0.439, NA, -0.758))
  }
  expect_identical(danish(c(1, 3, 2, 2, 4), ignore.invalid = TRUE), rep(NA_real_, 5))
})

test_that("bad arguments say what would do", {
  expect_error(eq5d(11111, "5L", "VT", "Atlantis"), "Denmark", class = "qolfast_usage_error")
  expect_error(eq5d(11111, "5L", "TTO", "Denmark"), "VT, CW", class = "qolfast_usage_error")
  expect_error(eq5d(11111), "version must be", class = "qolfast_usage_error")
  expect_error(danish(answers, dimensions = letters[1:5]), "there is no column 'a'")
  expect_error(danish(11111, digit = 2), "unknown argument: digit")
  expect_error(danish(11111, digits = "two"), "digits")
})
