test_that("the catalogue is a data frame", {
  sets <- value_sets("eq5d5l", "Denmark")
  expect_match(sets$id, "^eq5d5l-dk")
  expect_s3_class(sets, "data.frame")
  expect_identical(sets$min[sets$id == dk], -0.758)
  expect_equal(sets$year[sets$id == dk], 2021)
})

test_that("a value set survives a file and serialisation", {
  danish <- value_set(dk)
  expect_identical(danish$dimensions, names(answers))
  expect_output(print(danish), "Jensen")
  path <- write_value_set(danish, withr::local_tempfile(fileext = ".toml"))
  expect_identical(score(codes, path), worth)
  loaded <- unserialize(serialize(value_set(path), NULL))
  writeLines("format = ", path)
  expect_identical(score(codes, loaded), worth)
  expect_error(value_set(path), "TOML", class = "qolfast_value_set_error")
})

test_that("state_values() counts from 1", {
  expect_identical(state_values(dk, 1, 2), score(c(11111, 11112), dk))
  expect_identical(state_values(dk, 3125), -0.758)
  expect_identical(state_values("15d-dk", 5^15), score(rep(5, 15), "15d-dk"))
  expect_error(state_values(dk, 0), "within 1 to 3,125")
})

test_that("a distribution agrees with R's own summaries of the values", {
  values <- state_values("eq5d5l-nz")
  states <- distribution("eq5d5l-nz")
  expect_identical(c(states$count, states$min, states$max), c(3125, -0.83, 1))
  expect_equal(c(states$mean, states$sd), c(mean(values), sqrt(mean((values - mean(values))^2))))
  expect_identical(count_below(states, c(0, NA)), c(780, NA))
  expect_identical(quantile(states), quantile(values, type = 1))
  bins <- hist(states, plot = FALSE)
  expect_equal(bins$counts, hist(values, bins$breaks, right = FALSE, plot = FALSE)$counts)
  expect_output(print(distribution("15d-dk")), "30,517,578,125 states")
})

test_that("a file of one's own under a published id is refused, not passed over", {
  folder <- withr::local_tempdir()
  write_value_set("eq5d3l-dk", file.path(folder, "EQ5D3L-ZW.toml"))
  said <- withr::with_envvar(c(QOLFAST_VALUE_SETS = folder), system2(
    file.path(R.home("bin"), "Rscript"), c("-e", shQuote(paste(
      "tryCatch(qolfast::score(11112, 'eq5d3l-zw'),",
      "error = function(e) cat(conditionMessage(e)))"
    ))),
    stdout = TRUE
  ))
  expect_match(said, "published set", all = FALSE)
})
