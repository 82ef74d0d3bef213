without_python()

test_that("a table with other columns, gaps and missing codes is scored", {
  trial <- cbind(id = 1:3, answers, pain_score = c(10, 55, 80), note = "x")
  expect_scores(trial, worth)
  expect_scores(transform(trial, sc = c(3, NA, 9)), c(0.439, NA, NA), missing = 9)
  expect_scores(recode(answers, factor, 5:1), worth)
  expect_scores(recode(answers, as.character), worth)
  expect_scores(stats::setNames(answers, paste0("eq5d_", names(answers), "_bl")), worth)
  expect_scores(data.frame(id = 3:1, State = codes), worth)
  expect_identical(score(answers, c(dk, "eq5d5l-nz"))[, dk], worth)
})

test_that("a layout that was met before is checked again", {
  many <- answers[rep(1:3, 100), ]
  expect_identical(score(many, dk), rep(worth, 100))
  expect_identical(score(rev(many), dk), rep(worth, 100))
  for (bad in list(6L, 2.5, 0, 257L, -1e10)) {
    error <- condition_of(score(transform(many, pd = replace(pd, 77, bad)), dk))
    expect_identical(error[c("row", "column")], list(row = 77L, column = "pd"))
  }
  expect_warning(score(recode(many, pmin, 3L), dk), class = "qolfast_instrument_warning")
  expect_warning(score(transform(many, mo = NA), dk), class = "qolfast_nothing_scored_warning")
  expect_error(score(many - 1, dk, errors = "na"), class = "qolfast_coding_error")
})

test_that("a Markov state may have a dimension's name", {
  expect_identical(score(c(PFS = 13224, PD = 55555), dk), c(PFS = 0.439, PD = -0.758))
  expect_identical(score(c(AD = "13224"), dk), c(AD = 0.439))
})

test_that("a matrix with other names is not taken by position in silence", {
  other <- `colnames<-`(as.matrix(answers), c("arm", "sex", "visit", "site", "smoker"))
  expect_warning(found <- score(other, dk), "by position", class = "qolfast_columns_warning")
  expect_identical(found, worth)
  expect_identical(expect_silent(score(other, dk, columns = 1:5)), worth)
  expect_error(eq5d(other, "5L", "VT", "Denmark"), "do not show plainly")
})

test_that("what needs Python says what, and how to get it", {
  error <- condition_of(score(transform(answers, mo = "slight problems"), dk))
  expect_s3_class(error, "qolfast_setup_error")
  expect_match(conditionMessage(error), "'slight problems' needs Python.*setup_python")
  expect_error(score(answers, dk, first_level = 0), "`first_level` needs Python")
  expect_error(score(answers, "eq5d5l-dkk"), "nearest are eq5d5l-dk", class = "qolfast_usage_error")
  expect_false(has_python())
})

test_that("QALYs are areas, and slips are warned of", {
  expect_equal(qaly(c(0.6, 0.8, 1), c(0, 0.5, 2)), 0.35 + 1.35)
  expect_equal(qaly(c(1, 1), c(0, 10), 0.035, exact = TRUE), (1 - 1.035^-10) / log(1.035))
  expect_warning(qaly(c(1, 1), c(0, 365)), class = "qolfast_time_warning")
  expect_warning(qaly(c(1, 1), 1:2, death = 0.5), "row 1: 0.5 is a death before the first visit")
  expect_warning(qaly(c(1, 1.5), 0:1), "row 2: 1.5 is far outside the range")
  expect_error(qaly(c(1, 9), 0:1), "is not a utility", class = "qolfast_data_error")
  history <- array(rep(c(1L, 3L, 2L, 2L, 4L), each = 6), c(2, 3, 5))
  history[2, 3, ] <- 0L
  found <- cohort_qaly(history, dk, 0:2, method = "step", death = c(NA, 1.5))
  expect_equal(found, 0.439 * c(2, 1.5))
})
