without_python()

# Unless they are worked out here, the expected values are those of eq5d 0.16.3.9000.
before <- c(21131, 11111, 12211, 22222, 11121, NA)
after <- c(11121, 11111, 11213, 22222, 11131, 11111)

test_that("a crosswalk gives its published table", {
  expect_identical(eq5d(42211, "5L", "CW", "UK"), 0.698)
  expect_identical(eq5d(42211, "5L", "CW", "UK", digits = 4), 0.6975)
})

test_that("old spellings work", {
  withr::local_options(lifecycle_verbosity = "quiet")
  state <- c(MO = 1, SC = 2, UA = 3, PD = 2, AD = 1)
  expect_identical(eq5d(state, "3L", "TTO", "UK", ignore.incomplete = TRUE), 0.329)
  expect_identical(eq5d(replace(state, 1, NA), "3L", "TTO", "UK", ignore.incomplete = TRUE), NA)
  expect_identical(eq5dy(state, "Slovenia"), eq5d(12321, "Y", country = "Slovenia"))
  expect_identical(unlist(splitHealthStates(12321)), state)
  expect_identical(getHealthStatesFromDimensions(as.list(state)), "12321")
  expect_length(getHealthStates("3L"), 243)
})

test_that("calls in a loop follow their own arguments", {
  for (again in 1:2) {
    expect_identical(eq5d(12321, "3L", "TTO", "UK"), 0.329)
    expect_identical(eq5d(12321, "3L", "VAS", "UK"), 0.372)
    expect_identical(eq5d(c(a = 12321), "3L", "VAS", "UK"), c(a = 0.372))
    expect_error(eq5d(NA_real_, "3L", "VAS", "UK"), class = "qolfast_invalid_state")
    expect_identical(eq5d(c("12321", "?"), "3L", "VAS", "UK", TRUE), c(0.372, NA))
  }
})

test_that("change is classed, counted and ranked", {
  classes <- c("Improve", "No problems", "Mixed change", "No change", "Worsen", NA)
  expect_identical(pchc(before, after, "3L", summary = FALSE), classes)
  expect_identical(pchc(before, after, "3L")$Percent, c(25, 25, 25, 25, 80, 20))
  expect_identical(ps(before, after, "3L")[c("MO", "AD")], list(MO = 0.6, AD = 0.4))
  expect_identical(hpg(before, after, "UK", "3L", "TTO")$Pre[c(2, 6)], c(1L, NA))
  expect_error(pchc(before, after, "3L", ignore.invalid = FALSE), "row 6")
})

test_that("a formula pairs people by id, whatever the order of the rows", {
  long <- data.frame(id = 1:6, visit = rep(0:1, each = 6), state = c(before, after))
  shuffled <- long[c(1:6, 12:7), ]
  expected <- hpg(before, after, "UK", "3L", "TTO")
  found <- hpg(state ~ visit | id, data = shuffled, country = "UK", version = "3L", type = "TTO")
  expect_identical(found, expected)
  expect_warning(pchc(state ~ visit | id, data = long[12:1, ], version = "3L"), "comes first")
  expect_error(pchc(state ~ visit | id, data = long[c(1, 1:12), ], version = "3L"), "more than one")
})

test_that("profiles are described", {
  expect_identical(lss(c(13224, NA), "5L", TRUE), c(12L, NA))
  expect_identical(lfs(c(13224, NA), "5L", TRUE), c("12110", NA))
  expect_identical(eq5dds(before, "3L", counts = TRUE)$PD, c(2, 2, 1))
  expect_identical(eq5dcf(after, "3L")$Frequency, c(2L, 1L, 1L, 1L, 1L))
  expect_identical(hsdi(c(11111, 11111, 11111, 11112), "3L"), 0.75)
  expect_identical(shannon(c(11111, 11112), version = "3L")$H, c(0, 0, 0, 0, 1))
  expect_identical(shannon(c(11111, 11112), "3L", FALSE)$H.max, round(log2(243), 2))
  groups <- data.frame(arm = c("a", "b"), State = after)
  tables <- table_descriptive(descriptive_data(groups, "3L", "count", "arm"))
  expect_identical(tables$b$MO, c(2, 1, 0, 3))
  expect_named(make_hsdi_by_group(groups, "arm", "3L"), c("a", "b"))
  expect_warning(hsdi(dplyr::group_by(groups, arm), "3L"), class = "qolfast_grouping_warning")
})

test_that("every listed set can be scored", {
  sets <- subset(valuesets(), Type != "DSU" & !Notes %in% "EuroQol (2019)")
  versions <- gsub("EQ-5D|-", "", sets$Version)
  best <- mapply(eq5d, 11111, versions, sets$Type, sets$Country)
  expect_true(length(best) > 150 && all(best > 0.8 & best <= 1))
})

test_that("eq5dsuite's functions score, and do not round", {
  expect_identical(eq5d5l(answers, "DK"), worth)
  expect_identical(eq5d5l(x = c(codes, 9), country = c("DK", "NZ"))[, "DK"], c(worth, NA))
  expect_identical(eq5d3l(c(12321, 11111), "UK"), c(0.329, 1))
  expect_identical(eqxw(42211, "UK"), score(42211, "eq5d5l-uk-crosswalk"))
  expect_identical(eqxwr(12321, "DK"), score(12321, "eq5d3l-dk-reverse-crosswalk"))
  expect_identical(toEQ5Dindex(toEQ5Ddims(codes)), codes)
  expect_identical(toEQ5Dindex(c(1, NA, 2, 2, 4), na.rm = TRUE), 10224L)
  expect_error(eq5d5l(13224, "SE"), "SE_2020, SE_2022")
})

test_that("the eq5d package's plots can be drawn", {
  groups <- data.frame(arm = c("a", "b"), State = after)
  expect_drawn(plot_descriptive(descriptive_data(groups, "3L", group = "arm")))
  expect_drawn(plot_hpg(hpg(before, after, "UK", "3L", "TTO"), "3L"))
  expect_drawn(plot_hsdc(make_hsdc_by_group(groups, "arm", "3L"), "arm", c(a = 1, b = 0.8)))
  expect_drawn(plot_severity_summary(groups, "UK", "3L", "TTO"))
})
