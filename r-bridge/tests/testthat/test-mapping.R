# A made-up table in the eq5d package's layout, whose mapped value tells which row was read.
made_up <- expand.grid(
  AD = 1:3, PD = 1:3, UA = 1:3, SC = 1:3, MO = 1:3,
  Age = c("18-34", "35-44", "45-54", "55-64", "65+"), Sex = c("male", "female")
)
made_up$UK <- 1 - (0:242) / 250
made_up$UKCopula <- made_up$UK - as.integer(made_up$Age) / 10 - (made_up$Sex == "female") / 100

# A table of the UK's maps to the set for England, and says so unless that is what is asked for.
dsu <- function(...) qolfast::dsu(..., country = "england")
dsu_index <- function(...) qolfast::dsu_index(..., country = "england")

test_that("a crosswalk is a value set", {
  # From eq5d 0.16.3.9000.
  expect_equal(round(score(12345, crosswalk("eq5d3l-uk")), 3), 0.063)
  expect_equal(round(score(12321, reverse_crosswalk("eq5d5l-england")), 3), 0.625)
  expect_error(crosswalk(dk), class = "qolfast_usage_error")
})

test_that("the DSU mapping goes by state, age and sex", {
  people <- data.frame(
    state = c(11111L, 11112L, 11111L, NA), years = c(18L, 70L, NA, 40L),
    gender = factor(c("m", "F", "m", "m"))
  )
  expected <- c(0.9, 0.486, NA, NA)
  expect_equal(dsu(people, "eq5d3l", "years", "gender", made_up), expected)
  expect_equal(dsu(people$state, "eq5d3l", people$years, people$gender, made_up), expected)
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(made_up, path, row.names = FALSE)
  expect_equal(dsu(11112, "eq5d3l", "65+", "female", path), 0.486)
  expect_error(dsu(c(11111, 11111), "eq5d3l", c(20, 9), "m", made_up), "row 2, column 'age'")
  expect_error(dsu(11111, "eq5d3l", 20, "m", "absent.csv"), "Download them")
})

test_that("the DSU mapping goes by index value", {
  expect_equal(dsu_index(c(0.996, NA), "eq5d3l", 40, "f", table = made_up), c(0.786, NA))
  # Halfway between two states, which weigh the same.
  expect_equal(dsu_index(0.998, "eq5d3l", 40, "f", 0.003, made_up), 0.788)
})

test_that("eq5d() takes the eq5d package's DSU arguments", {
  mapped <- function(...) eq5d(..., version = "3L", type = "DSU", country = "UK", table = made_up)
  expect_warning(qolfast::dsu(11111, "eq5d3l", 40, "f", made_up), class = "qolfast_mapping_warning")
  expect_equal(mapped(c(MO = 1, SC = 1, UA = 1, PD = 1, AD = 2), age = 5, sex = "f"), 0.486)
  expect_equal(mapped(0.996, age = 70, sex = "f", digits = 2), 0.49)
  people <- data.frame(Age = c(2, 70), Sex = c("f", "male"))
  expect_equal(mapped(cbind(people, State = 11112)), c(0.786, 0.496))
  expect_equal(mapped(cbind(people, Utility = 0.998, bwidth = 0.003)), c(0.788, 0.498))
  expect_equal(mapped(cbind(people, u = 0.998), utility = "u", bwidth = 0.003), c(0.788, 0.498))
  expect_equal(mapped(cbind(people, Utility = c(1, 0.998)), ignore.invalid = TRUE), c(0.79, NA))
  mixed <- data.frame(Utility = c(0.996, 99999, 11112), Age = 70, Sex = "f")
  expect_equal(mapped(mixed, ignore.invalid = TRUE), c(0.486, NA, 0.486))
  expect_identical(mapped(11112, age = 40, sex = "Other", ignore.invalid = TRUE), NA)
  expect_error(mapped(data.frame(State = 11112, Age = 40, Sex = FALSE)), "colClasses")
  expect_error(mapped(11111), "needs age and sex")
})

test_that("SF-12 and SF-36 answers become SF-6D levels", {
  best <- data.frame(q2 = 3L, q5 = 5L, q6 = 5L, q8 = 1L, q10 = 1L, q11 = 5L, q12 = c(5L, NA))
  levels <- data.frame(pf = 1L, rl = 1L, sf = c(1L, NA), pain = 1L, mh = 1L, vit = 1L)
  attr(levels, "qolfast_instrument") <- "sf6d12"
  expect_warning(score(levels, "sf6d-es"), class = "qolfast_instrument_warning")
  expect_identical(sf12_to_sf6d(best, version = 2), levels)
  expect_identical(sf12_to_sf6d(recode(best, factor), version = 2, columns = 1:7), levels)

  worst <- matrix(1, 1, 36)
  worst[c(21, 22, 27)] <- c(6, 5, 5)
  expect_identical(score(sf36_to_sf6d(worst, version = 2), "sf6d-es"), -0.357)
  expect_error(sf12_to_sf6d(transform(best, q2 = 3:4), 2), "row 2, column 'q2'")
})
