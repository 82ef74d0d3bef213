# Puts random inputs to R's own reader and to Python's. Prints each case on which they differ, in
# value, message, class or field, and then how many of the cases R took itself.
library(qolfast)
internal <- asNamespace("qolfast")
pick <- function(choices) choices[[sample.int(length(choices), 1)]]
sometimes <- function(chance) runif(1) < chance

outcome <- function(expression) {
  said <- list()
  note <- function(condition) {
    fields <- condition[intersect(
      c("message", "row", "column", "cause", "count"), names(condition)
    )]
    said[[length(said) + 1]] <<- c(Filter(length, fields), class = toString(class(condition)))
  }
  value <- tryCatch(
    withCallingHandlers(expression, warning = function(warning) {
      note(warning)
      invokeRestart("muffleWarning")
    }),
    qolfast_setup_error = function(error) "left to Python",
    error = function(error) {
      said <<- list()
      note(error)
      "error"
    }
  )
  list(value = unname(value), said = said)
}

random_levels <- function(tops, lowest) {
  rows <- pick(c(1, 3, 5, 40, 130))
  span <- pick(list(tops, tops, tops, pmin(tops, 3)))
  shift <- lowest - 1L - sometimes(0.1)
  levels <- lapply(span, function(top) sample.int(top, rows, TRUE) + shift + 0)
  for (fault in seq_len(pick(c(0, 0, 1, 3)))) {
    j <- sample.int(length(tops), 1)
    where <- if (sometimes(0.1)) TRUE else sample.int(rows, 1)
    levels[[j]][where] <- pick(c(NA, NA, 9, 9, 0, 4, 6, -1, 2.5, 99, 300))
  }
  levels
}

as_type <- function(x, type) {
  switch(type,
    double = x,
    integer = as.integer(x),
    text = ifelse(
      is.na(x), pick(c(NA, "", "NA", ".")),
      format(x, trim = TRUE, scientific = FALSE, drop0trailing = TRUE)
    ),
    factor = factor(x, sample(c(unique(x), 7))),
    labelled = haven::labelled_spss(x, pick(
      list(c(Refused = 9), c("No problems" = 1), c(Slight = 1), c("Some problems" = 2))
    ),
      na_values = if (sometimes(0.5)) 9
    )
  )
}

extras <- c(
  "id", "age", "pain_score", "Pain", "EQ_Pain", "mo_6", "sc_6", "ua_6", "State", "profile", "code",
  "month", "selfRated", "6mo_sc", "mb", "eq5d1", "activity level", "Pain2", "ResponseId", "vas"
)

random_states <- function(instrument) {
  levels <- random_levels(instrument$levels, if (identical(instrument$worst, 0L)) 0L else 1L)
  codes <- Reduce(function(code, level) 10 * code + level, levels)
  type <- pick(c("double", "integer", "text", "factor", "labelled"))
  spelt <- instrument$aliases[length(instrument$aliased) + 1 - match(
    instrument$dimensions, rev(instrument$aliased)
  )]
  names(levels) <- sprintf(
    pick(c("%s", "%s", "%s", "eq5d_%s", "%s_bl", "eq5d3l.%s")),
    pick(list(instrument$dimensions, toupper(instrument$dimensions), spelt))
  )
  shape <- pick(
    c("frame", "frame", "frame", "matrix", if (length(levels) < 9) c("codes", "coded"), "record")
  )
  if (shape == "codes") {
    return(as_type(codes, type))
  }
  if (shape == "record") {
    record <- vapply(levels, `[`, 0, 1)
    return(if (sometimes(0.5)) record else unname(record))
  }
  if (shape == "matrix") {
    headers <- pick(list(NULL, names(levels), letters[seq_along(levels)]))
    return(matrix(unlist(levels), ncol = length(levels), dimnames = list(NULL, headers)))
  }
  columns <- lapply(if (shape == "coded") list(state = codes) else levels, as_type, type)
  with_extras(columns, levels, codes)
}

with_extras <- function(columns, levels, codes) {
  for (name in setdiff(sample(extras, pick(0:4)), names(columns))) {
    columns[[name]] <- pick(
      list(
        rev(levels[[1]]), seq_along(codes) + 40,
        if (length(levels) < 9) rev(codes) else -levels[[1]]
      )
    )
  }
  list2DF(columns[sample(names(columns))])
}

score_case <- function() {
  id <- pick(c(
    rep(c("eq5d5l-dk", "eq5d3l-uk"), 4), "sf6d-es", "hui3-ca", "15d-dk", "icecapo-uk", "mhqol-nl",
    "aqol4d-au"
  ))
  list(
    x = random_states(internal$instrument_of(id)), value_set = id,
    missing = pick(list(NULL, NULL, 9, c(9, -1, 99), 0, 6)), errors = pick(c("raise", "na"))
  )
}

qaly_case <- function() {
  people <- pick(c(1, 4, 12))
  visits <- pick(c(2, 3, 7))
  entry <- pick(c(0, 0, 60))
  times <- c(0, cumsum(runif(visits - 1))) * pick(c(1, 1, 12, 365))
  utilities <- matrix(runif(people * visits), people)
  utilities[sample.int(length(utilities), 1)] <- pick(c(NA, NA, 1, 1, 9, 1.1, 1.5, -2))
  if (sometimes(0.4)) {
    times <- outer(runif(people, 0.8, 1.2), times)
    gaps <- is.na(utilities) & col(utilities) > 1
    times[gaps] <- NA
  }
  death <- pick(
    list(
      NULL, NULL, ifelse(runif(people) < 0.5, NA, runif(people, 0, 4)), rbinom(people, 1, 0.5) + 0
    )
  )
  list(
    utilities = utilities, times = times + entry, discount = pick(c(0, 0.035)),
    death = if (length(death)) death + entry,
    method = pick(c("trapezoid", "step")), missing = pick(c("na", "locf", "interpolate")),
    exact = pick(list(NULL, TRUE)), discount_from = pick(list(NULL, NULL, 1))
  )
}

cohort_case <- function() {
  people <- pick(c(2, 70, 1100))
  entry <- pick(c(0, 0, 60))
  levels <- array(sample.int(5, people * 30, TRUE), c(people, 6, 5))
  levels[sample.int(length(levels), 2)] <- pick(c(1L, NA, 9L, 0L))
  list(
    levels = levels, value_set = "eq5d5l-dk", times = 0:5 * pick(c(1, 1, 4, 30)) + entry,
    discount = 0.035, exact = pick(list(NULL, NULL, TRUE, FALSE)),
    discount_from = pick(list(NULL, NULL, 1)), spare_first_year = sometimes(0.2),
    method = pick(c("trapezoid", "step")), missing = pick(list(NULL, 9)),
    errors = pick(c("raise", "na")),
    death = pick(list(NULL, ifelse(runif(people) < 0.5, NA, runif(people, 0, 6) + entry)))
  )
}

differ <- function(found, expected) {
  !identical(found$value, expected$value) || !isTRUE(all.equal(found$said, expected$said))
}

in_short <- function(found) toString(c(head(c(found$value), 3), unlist(found$said)))

compare <- function(name, make, times, in_python) {
  stopifnot(has_python())
  entry <- internal$bridge$entry
  taken <- 0
  for (seed in seq_len(times)) {
    set.seed(seed)
    case <- make()
    assign("entry", NULL, internal$bridge)
    # The second call may take the short way, for a layout that it has met.
    own <- replicate(2, outcome(do.call(name, case)), FALSE)
    assign("entry", entry, internal$bridge)
    if (identical(own[[1]]$value, "left to Python")) next
    taken <- taken + 1
    expected <- outcome(do.call(in_python, case))
    for (found in Filter(function(found) differ(found, expected), unique(own))) {
      cat("DIFFERS:", name, "seed", seed, "\n")
      writeLines(c(in_short(found), in_short(expected)))
    }
  }
  cat("TAKEN:", name, taken / times, "\n")
}

stopifnot(has_python())
assignInNamespace("start_python", function() internal$setup_error("Not here."), "qolfast")
cases <- as.integer(commandArgs(TRUE))
compare("score", score_case, cases, function(x, ...) {
  rows <- if (is.atomic(x) || is.data.frame(x)) NROW(x)
  internal$ask("scoring.score", x = x, rows = rows, columns = NULL, ...)
})
compare("qaly", qaly_case, cases / 4, function(...) internal$ask("simulation.qaly", ...))
compare(
  "cohort_qaly", cohort_case, cases / 10, function(...) internal$ask("simulation.cohort_qaly", ...)
)
