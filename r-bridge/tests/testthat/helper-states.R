# 13224 is the worked example of Jensen et al. (2021); 55555 is the sum of their decrements.
dk <- "eq5d5l-dk"
codes <- c(13224L, 11111L, 55555L)
worth <- c(0.439, 1, -0.758)
answers <- data.frame(
  mo = c(1L, 1L, 5L), sc = c(3L, 1L, 5L), ua = c(2L, 1L, 5L), pd = c(2L, 1L, 5L), ad = c(4L, 1L, 5L)
)

recode <- function(frame, ...) {
  frame[] <- lapply(frame, ...)
  frame
}

# Past 200 rows the kernel writes straight into R's vector, so both routes are tried.
expect_scores <- function(x, expected, value_set = dk, ...) {
  again <- rep(seq_along(expected), 150)
  many <- if (is.null(dim(x))) x[again] else x[again, , drop = FALSE]
  # identical() tells NA from NaN, which expect_identical() does not.
  testthat::expect_true(identical(score(x, value_set, ...), expected))
  testthat::expect_true(identical(score(many, value_set, ...), expected[again]))
}

condition_of <- function(expression) {
  tryCatch(expression, condition = identity)
}

# For the rest of the file, no Python can be found, even if one is running.
without_python <- function(until = parent.frame()) {
  bridge <- asNamespace("qolfast")$bridge
  entry <- bridge$entry
  start <- asNamespace("qolfast")$start_python
  bridge$entry <- NULL
  absent <- function() asNamespace("qolfast")$setup_error("There is none.")
  utils::assignInNamespace("start_python", absent, "qolfast")
  withr::defer(envir = until, {
    utils::assignInNamespace("start_python", start, "qolfast")
    bridge$entry <- entry
  })
}

expect_drawn <- function(plot) {
  built <- testthat::expect_silent(ggplot2::ggplot_build(plot))
  testthat::expect_gt(max(vapply(built$data, nrow, 0L)), 1)
}
