test_that("codes may be integer, double, text or factors", {
  for (convert in list(identity, as.double, as.character, factor, I)) {
    expect_scores(convert(codes), worth)
    expect_scores(convert(c(codes, NA)), c(worth, NA))
  }
  expect_scores(c(" 13224 ", "", "11111"), c(0.439, NA, 1))
  expect_scores(factor(codes, c(codes, "unused")), worth)
  expect_scores(c(13224, NaN), c(0.439, NA))
  expect_scores(c(NA, NA), c(NA_real_, NA))
})

test_that("columns may be of any of those types, or mixed", {
  for (convert in list(identity, as.double, as.character, as.raw, factor, ordered)) {
    expect_scores(recode(answers, convert), worth)
  }
  mixed <- transform(answers, mo = as.double(mo), sc = factor(sc), ua = as.character(ua))
  for (column in names(mixed)) {
    blank <- mixed
    blank[[column]][2] <- NA
    expect_scores(blank, c(0.439, NA, -0.758))
  }
  expect_warning(
    utilities <- score(transform(answers, ad = NA), dk),
    class = "qolfast_nothing_scored_warning"
  )
  expect_identical(utilities, rep(NA_real_, 3))
})

test_that("a factor is read by label, whatever its codes", {
  expect_scores(recode(answers, factor, levels = 5:1), worth)
  expect_scores(recode(answers, factor, levels = 1:5), worth)
  expect_scores(recode(answers, factor, levels = c("refused", 1:5)), worth)
  expect_scores(addNA(factor(c(13224, NA))), c(0.439, NA))
  worded <- transform(answers, mo = factor(c("fine", "fine", "awful")))
  expect_error(score(worded, dk), "row 1, column 'mo': 'fine'", class = "qolfast_invalid_state")
  expect_scores(worded, worth, levels = c(fine = 1, awful = 5))
})

test_that("tibbles and labelled columns are read by value", {
  labels <- c(none = 1, extreme = 5)
  labelled <- recode(tibble::as_tibble(answers), function(x) haven::labelled(x + 0, labels))
  expect_scores(labelled, worth)
  labelled$mo[1] <- haven::tagged_na("a")
  labelled$sc <- haven::labelled_spss(c(3, 9, 5), na_values = 9)
  expect_scores(labelled, c(NA, NA, -0.758))
  expect_scores(haven::labelled_spss(c(13224L, -7L), na_range = c(-9L, -1L)), c(0.439, NA))
  expect_scores(haven::labelled_spss(c("13224", "x"), na_values = "x"), c(0.439, NA))
})

test_that("an SPSS file is scored as haven reads it", {
  path <- withr::local_tempfile(fileext = ".sav")
  coded <- transform(answers, pd = c(2, 99, 5))
  haven::write_sav(recode(coded, haven::labelled_spss, na_values = 99), path)
  expect_scores(haven::read_sav(path, user_na = TRUE), c(0.439, NA, -0.758))
})

test_that("15D codes keep all their digits", {
  worst <- strrep("5", 15)
  expected <- c(1, score(rep(5, 15), "15d-dk"), NA)
  expect_equal(expected[2], 0.16, tolerance = 1e-4)
  for (convert in list(identity, as.double, factor, bit64::as.integer64)) {
    expect_scores(convert(c(strrep("1", 15), worst, NA)), expected, "15d-dk")
  }
})

test_that("matrices go by name if they name dimensions, and else by order", {
  named <- as.matrix(answers)
  expect_identical(score(named[, 5:1], dk), worth)
  expect_scores(unname(named), worth)
  expect_scores(unname(named) + 0, worth)
  expect_scores(array(as.character(named), dim(named)), worth)
  for (set in list(dk, value_set(dk))) {
    expect_warning(found <- score(`colnames<-`(named, letters[1:5]), set), "by position")
    expect_identical(found, worth)
    expect_identical(score(c(PFS = 13224, PD = 55555), set), c(PFS = 0.439, PD = -0.758))
  }
  expect_scores(as.data.frame(unname(named)), worth)
  expect_identical(score(cbind(id = 7:9, named), dk), worth)
  expect_error(score(`colnames<-`(named, c("ad", "b", "c", "d", "e")), dk), "no column for")
})

test_that("an array keeps its leading axes", {
  cube <- aperm(array(as.matrix(answers), c(3, 5, 2)), c(1, 3, 2))
  expect_identical(score(cube, dk), matrix(worth, 3, 2))
  dimnames(cube) <- list(NULL, NULL, names(answers))
  expect_identical(score(cube[, , 5:1], dk), matrix(worth, 3, 2))
})

test_that("one state may be its levels, with or without names", {
  expect_identical(score(c(1, 3, 2, 2, 4), dk), 0.439)
  expect_identical(score(c(AD = 4, PD = 2, UA = 2, SC = 3, MO = 1), dk), 0.439)
  expect_identical(score(as.list(answers[1, ]), dk), 0.439)
  expect_identical(score(c(1L, NA, 2L, 2L, 4L), dk), NA_real_)
  expect_identical(score(rep(13224, 5), dk), rep(0.439, 5))
  expect_identical(score(rep(NA_integer_, 5), dk), rep(NA_real_, 5))
})

test_that("names carry over to the result", {
  expect_identical(score(c(a = 13224, b = 11111), dk), c(a = 0.439, b = 1))
  expect_named(score(`rownames<-`(as.matrix(answers), c("x", "y", "z")), dk), c("x", "y", "z"))
})

test_that("columns are chosen by name, by position or by dimension", {
  other <- stats::setNames(answers[5:1], c("e", "d", "c", "b", "a"))
  expect_scores(other, worth, columns = letters[1:5])
  expect_scores(other, worth, columns = 5:1)
  expect_scores(other, worth, columns = c(ad = "e", mo = "a", sc = "b", ua = "c", pd = "d"))
  expect_scores(unname(as.matrix(other)), worth, columns = 5:1)
  expect_scores(data.frame(id = 1:3, x = codes), worth, columns = "x")
  expect_error(score(other, dk, columns = 0:4), "positions are 1 to 5")
})

test_that("other columns may hold anything", {
  wide <- answers
  wide$nested <- list(1, "a", mean)
  wide$complex <- 1i
  wide$bytes <- "\xff"
  expect_scores(wide, worth)
})

test_that("missing codes give NA", {
  expect_scores(transform(answers, mo = c(1L, 9L, 5L)), c(0.439, NA, -0.758), missing = 9)
  expect_scores(c("13224", "refused", "9"), c(0.439, NA, NA), missing = c("refused", 9, NA))
})

test_that("no rows give no utilities", {
  for (x in list(integer(), character(), factor(NULL), answers[0, ], as.matrix(answers)[0, ])) {
    expect_identical(score(x, dk), double())
  }
})

test_that("many distinct strings, and any encoding, are read", {
  every <- do.call(paste0, rev(expand.grid(rep(list(1:5), 5))))
  expect_identical(score(rep(every, 25), dk), rep(state_values(dk), 25))
  latin <- iconv("bl\u00e5", "UTF-8", "latin1")
  expect_identical(score(c("13224", latin), dk, missing = "bl\u00e5"), c(0.439, NA))
  expect_error(score(c("13224", "\xff"), dk), "row 2", class = "qolfast_invalid_state")
})

test_that("the input is not changed, and results survive garbage collection", {
  x <- recode(answers[rep(1:3, 100), ], as.character)
  before <- serialize(x, NULL, version = 2)
  score(x, dk)
  gctorture2(20)
  found <- score(x, c(dk, dk))
  gctorture2(0)
  expect_identical(unname(found), matrix(worth, 300, 2))
  expect_identical(serialize(x, NULL, version = 2), before)
})

test_that("R allocates nothing but the result", {
  x <- list2DF(lapply(answers, rep, 1e6))
  score(answers, dk)
  before <- gc(reset = TRUE)["Vcells", "used"]
  score(x, dk)
  expect_lt(gc()["Vcells", "max used"] - before, 1.1 * nrow(x))
})
