trial <- data.frame(
  patient = rep(1:6, each = 2), arm = factor(rep(c("new", "old"), each = 6), c("old", "new")),
  visit = factor(c("entry", "discharge"), c("entry", "discharge")),
  state = c(21131, 11121, 11111, 11111, 12211, 11213, 13224, 9, 22222, 21222, 11115, 11114)
)

test_that("files are read and scored", {
  path <- withr::local_tempfile(lines = c("id;state;vas", "1;13224;7,5", "2;9;"), fileext = ".csv")
  expect_equal(read_responses(path)$vas, c(7.5, NA))
  output <- withr::local_tempfile(fileext = ".xlsx")
  counts <- score_file(path, dk, output, missing = 9)
  expect_equal(counts[c("rows", "scored", "missing")], list(rows = 2, scored = 1, missing = 1))
  expect_equal(read_responses(output)$utility, c(0.439, NA))
  expect_error(read_responses(path, sheeet = 1), "sheeet", class = "qolfast_usage_error")
  expect_error(score_file(path, dk, output), "line 3", class = "qolfast_invalid_state")
})

test_that("a data frame's report is written", {
  page <- withr::local_tempfile(fileext = ".html")
  report(trial, value_set(dk), page, "patient", "visit", "arm",
    missing = 9, years = 0:1, title = "A & B"
  )
  expect_match(readLines(page, warn = FALSE), "A &amp; B", all = FALSE)
  expect_error(report(trial, dk, page, idd = "x"), "idd", class = "qolfast_usage_error")
  expect_error(report(trial, dk, NULL, errors = "raise"), class = "qolfast_invalid_state")
})

test_that("a wide table is reshaped", {
  wide <- data.frame(patient = c("a", "b"), state_bl = c(13224, NA), state_m6 = 11111)
  expect_error(score(wide, dk), 'by_visit() with shape = "wide"', fixed = TRUE)
  long <- by_visit(wide, "eq5d5l", id = "patient")
  expect_equal(paste(long$patient, long$visit), c("a bl", "a m6", "b bl", "b m6"))
  expect_equal(score(long, dk), c(0.439, 1, NA, 1))
})

test_that("dplyr's groups are kept apart", {
  trial$utility <- score(trial, dk, missing = 9)
  grouped <- dplyr::group_by(trial, arm)
  expect_identical(utility_summary(grouped), utility_summary(trial, by = "arm"))
  expect_identical(
    utility_summary(grouped, by = "visit"), utility_summary(trial, by = c("arm", "visit"))
  )
  trial$years <- 0:1
  trial$utility[8] <- 0.5
  expect_identical(
    qalys_by_arm(dplyr::group_by(trial, arm), "patient", "years"),
    qalys_by_arm(trial, "patient", "years", "arm")
  )
})

test_that("each analysis table can be drawn", {
  trial$state[8] <- 11112
  trial$utility <- score(trial, dk)
  for (by in list(NULL, "arm")) {
    change <- function(how, set = "eq5d5l") how(trial, set, "patient", "visit", by)
    expect_drawn(plot_levels(level_frequencies(trial, "eq5d5l", by)))
    expect_drawn(plot_pareto(change(pareto_change)))
    expect_drawn(plot_superiority(change(probability_of_superiority)))
    expect_drawn(plot_profile_grid(change(health_profile_grid, dk)))
    expect_drawn(plot_density_curve(density_curve(trial, "eq5d5l", by)))
    expect_drawn(plot_severity(severity_summary(trial, dk, by = by)))
    expect_drawn(plot_means(utility_summary(trial, by = c(by, "visit"))))
  }
  expect_error(plot_levels(trial), "level_frequencies", class = "qolfast_usage_error")
})
