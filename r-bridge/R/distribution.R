#' The exact distribution of a value set
#'
#' Utility over every state of the instrument, each counted once. It is exact even for the 30
#' billion states of the 15D, which are never listed.
#'
#' @inheritParams value_set
#' @param x A distribution.
#' @param utility Utilities to count the states strictly below.
#' @param probs Shares of the states. A quantile is the smallest utility with at least that
#'   share at or below it, as with `type = 1` in [stats::quantile()].
#' @param breaks The edges of the bins, or roughly how many bins. A bin holds its left edge, and
#'   the last both.
#' @param plot Whether to draw the histogram.
#' @param ... For `hist()`, passed to `plot()`.
#' @return `distribution()` gives a list of class `qolfast_distribution`, with `count`, `min`,
#'   `max`, `mean` and the population's `sd`. `count_below()` and `quantile()` give double
#'   vectors, and `hist()` an object of class `histogram`.
#' @examplesIf has_python()
#' states <- distribution("eq5d5l-nz")
#' states
#' count_below(states, 0)
#' quantile(states, 0.5)
#' hist(states)
#' @export
distribution <- function(value_set) {
  found <- ask("sets.find", source = value_set)
  moments <- ask("sets.distribution", value_set = found)
  structure(c(moments, list(value_set = found)), class = "qolfast_distribution")
}

#' @rdname distribution
#' @export
count_below <- function(x, utility = 0) {
  if (!inherits(x, "qolfast_distribution") || !is.numeric(utility)) {
    usage_error("count_below() takes a distribution() and some utilities")
  }
  ask("sets.distribution_at",
    value_set = x$value_set, method = "count_below", at = as.double(utility)
  )
}

#' @rdname distribution
#' @importFrom stats quantile
#' @export
quantile.qolfast_distribution <- function(x, probs = seq(0, 1, 0.25), ...) {
  found <- ask("sets.distribution_at",
    value_set = x$value_set, method = "quantile", at = as.double(probs)
  )
  stats::setNames(found, sprintf("%.7g%%", 100 * probs))
}

#' @rdname distribution
#' @importFrom graphics hist
#' @export
hist.qolfast_distribution <- function(x, breaks = 20, plot = TRUE, ...) {
  if (length(breaks) == 1) {
    # pretty() can give 0.30000000000000004, which would put the states worth 0.3 a bin too low.
    breaks <- round(pretty(c(x$min, x$max), breaks), 12)
  }
  counts <- ask("sets.histogram", value_set = x$value_set, edges = as.double(breaks))
  widths <- diff(breaks)
  found <- structure(
    list(
      breaks = breaks, counts = counts, density = counts / x$count / widths,
      mids = breaks[-1] - widths / 2, xname = paste("utility under", x$value_set$id),
      equidist = diff(range(widths)) < 1e-7 * max(widths)
    ),
    class = "histogram"
  )
  if (!plot) {
    return(found)
  }
  plot(found, ...)
  invisible(found)
}

#' @export
print.qolfast_distribution <- function(x, ...) {
  count <- format(x$count, big.mark = ",", scientific = FALSE)
  writeLines(sprintf("<the %s states of %s>", count, x$value_set$id))
  print(unlist(x[c("min", "max", "mean", "sd")]), ...)
  invisible(x)
}
