test_that("qaly() is the discounted area under the curve", {
  expect_equal(qaly(c(0.6, 0.8, 1), c(0, 0.5, 2)), 0.35 + 1.35)
  expect_equal(qaly(c(0.6, 0.8, 1), c(0, 0.5, 2), method = "step"), 0.3 + 1.2)
  expect_equal(qaly(c(1L, 1L), 0:1, discount = 0.25), (1 + 0.8) / 2)
  people <- rbind(a = c(1, NA, 0.5), b = c(1, 1, 1))
  expect_true(identical(qaly(people, 0:2), c(a = NA, b = 2)))
  expect_equal(qaly(people, 0:2, missing = "interpolate"), c(a = 1.5, b = 2))
  expect_equal(qaly(people, 0:2, method = "step", death = c(0.5, NA)), c(a = 0.5, b = 2))
  expect_equal(qaly(people, 0:2, method = "step", death = c(1L, NA)), c(a = 1, b = 2))
  expect_equal(qaly(as.data.frame(people), 0:2, missing = "locf"), c(1.75, 2))
  expect_error(qaly(people, 0:2, death = c(TRUE, FALSE)), "not TRUE or FALSE")
  expect_equal(qaly(c(1, 1), as.Date(c("2020-01-01", "2021-01-01"))), 366 / 365.25)
  expect_equal(qaly(c(1, 1), c(0, 6), unit = "months"), 0.5)
  expect_equal(qaly(t(people), 0:2, axis = 1, impute = "interpolate"), c(a = 1.5, b = 2))
  expect_error(qaly(people, 0:2, axis = 0), "from 1", class = "qolfast_usage_error")
  expect_error(qaly(people, 0:2, horizn = 1), "horizn", class = "qolfast_usage_error")
  expect_equal(qaly(c(1, 1), 0:1, disc = 0.25), 0.9)
})

test_that("qaly_by_patient() takes visits in any order", {
  visits <- data.frame(
    who = factor(c("b", "a", "a", "b")), years = c(1, 2, 0, 0), utility = c(1, 0.5, 1, 0.6)
  )
  expect_equal(
    qaly_by_patient(visits, id = "who", time = "years"),
    data.frame(who = factor(c("b", "a")), qaly = c(0.8, 1.5))
  )
})

test_that("cohort_qaly() equals the area under the scores", {
  set.seed(1)
  levels <- array(sample(5, 300 * 4 * 5, replace = TRUE), c(300, 4, 5))
  levels[7, 2, 3] <- NA
  utilities <- sapply(1:4, function(cycle) score(levels[, cycle, ], dk))
  expected <- drop(utilities %*% (c(0.5, 1, 1, 0.5) / 1.035^(0:3)))
  expect_equal(cohort_qaly(levels, dk, 0:3, discount = 0.035), expected)
  expect_equal(cohort_qaly(levels + 0, dk, 0:3, discount = 0.035), expected)
  states <- apply(levels, 1:2, function(state) sum(state * 10^(4:0)))
  expect_equal(cohort_qaly(states, dk, 0:3, discount = 0.035), expected)
  bytes <- array(as.raw(levels[-7, , ]), c(299, 4, 5))
  expect_equal(cohort_qaly(bytes, dk, 0:3, discount = 0.035), expected[-7])
  expect_equal(cohort_qaly(levels, dk, 0:3, method = "step", death = 0.5), utilities[, 1] / 2)
})

test_that("draws are reproducible, and scoring uses their coefficients", {
  sampled <- withr::with_seed(1, draws(dk, 50))
  expect_identical(sampled, withr::with_seed(1, draws(dk, 50)))
  expect_false(identical(sampled$coefficients, withr::with_seed(2, draws(dk, 50))$coefficients))
  expect_output(print(sampled), "50 draws of eq5d5l-dk from standard errors, ignoring correlation")

  expected <- with(sampled$coefficients, rbind(1 - sc3 - ua2 - pd2 - ad4, 1, NA))
  states <- c(13224L, 11111L, NA)
  expect_equal(score(states, sampled), expected)
  expect_equal(score(13224, sampled), expected[1, , drop = FALSE])
  expect_equal(cohort_mean(states, sampled), colMeans(expected[1:2, ]))
  expect_equal(cohort_mean(states, sampled, weights = 3:1), drop(c(0.6, 0.4) %*% expected[1:2, ]))
  expect_error(draws("hui3-jp", 10), "neither", class = "qolfast_value_set_error")
  expect_error(draws(dk, 10, seed = 0.5), "seed", class = "qolfast_usage_error")
})

test_that("cohort_qaly() adjusts utilities, fills gaps and takes draws", {
  states <- rbind(c(11111, 13224, 13224), c(11111, NA, 11111))
  adjusted <- cohort_qaly(states, dk, 0:2,
    method = "step", multiplier = c(1, 0.5, 0.5), disutility = 0.1, impute = "locf"
  )
  expect_equal(adjusted[1], 0.9 + 0.439 / 2 - 0.1)
  expect_equal(cohort_qaly(states, dk, 0:2, missing = "locf")[2], 2)
  expect_equal(cohort_qaly(states, dk, rbind(0:2, c(0, NA, 2)))[2], 2)
  expect_error(cohort_qaly(states, dk, 0:2, weights = 1:2), "draws", class = "qolfast_usage_error")

  sampled <- draws(dk, 5, seed = 1)
  states[2, 2] <- 11111
  expect_equal(
    cohort_qaly(states, sampled, 0:2, weights = c(1, 3)),
    (0.5 + 1.5 * c(score(13224, sampled)) + 3 * 2) / 4
  )
})

test_that("norms keep the shape of the ages", {
  own <- data.frame(age = c(0, 50), male = c(0.9, 0.8), female = c(0.85, 0.7))
  expect_equal(
    population_norm(c(a = 20, b = 60, c = NA), factor(c("m", "f", "f")), own),
    c(a = 0.9, b = 0.7, c = NA)
  )
  expect_equal(population_norm(c(20L, NA), 0.5, own), c(0.875, NA))
  expect_equal(population_norm(20, c("m", NA), own), c(0.9, NA))
  expect_equal(age_multiplier(rbind(49:50), "m", own, start = 49), rbind(c(1, 0.8 / 0.9)))
  expect_error(population_norm(20, 1, own), class = "qolfast_error")
})

test_that("the hint for a level of 0 draws on every cycle", {
  levels <- array(rep(c(1L, 1L, 5L, 5L), 5), c(2, 2, 5))
  levels[1, 1, 1] <- 0L
  expect_error(cohort_qaly(levels, dk, 0:1), "missing = 0")
  expect_error(cohort_qaly(levels, value_set(dk), 0:1), "missing = 0")
})
