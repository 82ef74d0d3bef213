# Times scoring from R. Prints a line for each figure: case, rows, contender, seconds.
library(qolfast)

id <- "eq5d5l-dk"
dimensions <- c("MO", "SC", "UA", "PD", "AD")
utilities <- state_values(id)
grid <- rev(expand.grid(rep(list(1:5), 5)))
codes <- as.integer(as.matrix(grid) %*% 10^(4:0))
words <- as.character(codes)
by_code <- replace(rep(NA_real_, 55555), codes, utilities)

show <- function(case, rows, seconds) {
  writeLines(sprintf("%s,%.0f,%s,%.9f", case, rows, names(seconds), seconds))
}

# The contenders take turns, and each keeps its least time. Garbage is collected off the clock.
# A short call is timed in a run of `calls`.
best_times <- function(contenders, rounds, check, calls = 1) {
  best <- vapply(contenders, function(contender) Inf, 0)
  for (round in seq_len(rounds)) {
    for (name in names(contenders)) {
      contender <- contenders[[name]]
      gc(full = FALSE)
      start <- Sys.time()
      for (call in seq_len(calls)) result <- contender()
      best[name] <- min(best[name], as.double(Sys.time() - start, units = "secs") / calls)
      if (round == 1) stopifnot(check(result))
      rm(result)
    }
  }
  best
}

# Hand-written lookups, which validate nothing. The fastest of a case's lookups is its baseline.
in_integers <- function(x) {
  utilities[x$MO * 625L + x$SC * 125L + x$UA * 25L + x$PD * 5L + x$AD - 780L]
}
in_doubles <- function(x) {
  utilities[x$MO * 625 + x$SC * 125 + x$UA * 25 + x$PD * 5 + x$AD - 780]
}
by_product <- function(x) utilities[x %*% 5^(4:0) - 780]
by_label <- function(x) in_doubles(lapply(x, function(column) as.integer(levels(column))[column]))

against_lookups <- function(case, x, expected, ...) {
  lookups <- lapply(list(...), function(lookup) function() lookup(x))
  names(lookups) <- paste0("lookup", seq_along(lookups))
  ours <- list(qolfast = function() score(x, id))
  rows <- length(expected)
  agrees <- function(result) identical(as.vector(result), expected)
  rounds <- if (rows > 1e6) 3 else 8
  show(case, rows, best_times(c(ours, lookups), rounds, agrees, ceiling(2e5 / rows)))
}

against_packages <- function(frame, expected) {
  agrees <- function(result) max(abs(result - expected[seq_along(result)])) < 1e-6
  ours <- list(
    score = function() score(frame, id),
    eq5d = function() qolfast::eq5d(frame, "5L", "VT", "Denmark")
  )
  show("packages", nrow(frame), best_times(ours, 7, agrees))
  if (requireNamespace("eq5dsuite", quietly = TRUE)) {
    peer <- function() eq5dsuite::eq5d5l(frame, country = "DK", dim.names = dimensions)
    show("packages", nrow(frame), best_times(list(peer_eq5dsuite = peer), 2, agrees))
  }
  if (requireNamespace("eq5d", quietly = TRUE)) {
    few <- frame[1:3000, ]
    peer <- function() eq5d::eq5d(few, "5L", "VT", "Denmark")
    seconds <- best_times(list(peer_eq5d = peer), 2, agrees)
    show("packages", nrow(frame), seconds * nrow(frame) / nrow(few))
  }
}

set.seed(1)
for (rows in c(1e3, 1e4, 1e6, 1e7)) {
  position <- sample.int(3125, rows, replace = TRUE)
  expected <- utilities[position]
  frame <- list2DF(stats::setNames(lapply(grid, `[`, position), dimensions))
  convert <- function(...) list2DF(lapply(frame, ...))
  against_lookups("integer columns", frame, expected, in_integers, in_doubles)
  blank <- sample.int(rows, rows / 20)
  against_lookups(
    "integer columns; 5% of rows NA", convert(replace, blank, NA), replace(expected, blank, NA),
    in_integers, in_doubles
  )
  doubles <- convert(as.double)
  against_lookups("double columns", doubles, expected, in_doubles)
  against_lookups(
    "double columns; 5% of rows NA", list2DF(lapply(doubles, replace, blank, NA)),
    replace(expected, blank, NA), in_doubles
  )
  if (rows == 1e6) {
    against_lookups("factor columns", convert(factor), expected, by_label)
    against_lookups("integer matrix", as.matrix(frame), expected, by_product)
    against_lookups("integer codes", codes[position], expected, function(x) by_code[x])
    against_lookups("text codes", words[position], expected, function(x) utilities[match(x, words)])
    against_packages(frame, expected)
  }
}

# A new R for each start, which times itself.
first_score <- function(package) {
  code <- sprintf(
    "t <- Sys.time(); library(%s); u <- eq5d(13224, '5L', 'VT', 'Denmark'); t <- Sys.time() - t
     stopifnot(u == 0.439, !isNamespaceLoaded('reticulate')); cat(as.double(t, units = 'secs'))",
    package
  )
  rscript <- file.path(R.home("bin"), "Rscript")
  min(replicate(3, as.double(system2(rscript, c("-e", shQuote(code)), TRUE, FALSE))))
}

packages <- c("qolfast", if (requireNamespace("eq5d", quietly = TRUE)) "eq5d")
show("library() and a first score", 1, vapply(packages, first_score, 0))
states <- list("one state by name" = c(MO = 1, SC = 3, UA = 2, PD = 2, AD = 4), "one code" = 13224)
for (case in names(states)) {
  state <- states[[case]]
  contenders <- sapply(packages, function(package) {
    eq5d <- getExportedValue(package, "eq5d")
    function() eq5d(state, version = "5L", type = "VT", country = "Denmark")
  })
  show(case, 1, best_times(contenders, 5, function(result) result == 0.439, 300))
}
