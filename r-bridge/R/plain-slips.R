# The guards of Python's _core/qaly/slips.py and discount.py, for times in years. Each gives a
# warning or NULL, or a list of them, and raises for what cannot be right.

guard_utilities <- function(utilities, times, death, shape) {
  limits <- qaly_limits
  if (min(utilities, 0, na.rm = TRUE) >= limits$least_usual &&
    max(utilities, 0, na.rm = TRUE) <= limits$greatest_usual) {
    return(NULL)
  }
  refuse(utilities, is.infinite(utilities), "utilities", "is not a finite number")
  years <- if (is.matrix(times)) c(times) else rep(times, each = shape[1])
  read <- !(years >= c(death, NA[is.null(death)])) %in% TRUE
  refuse(
    utilities, read & (utilities < limits$least | utilities > limits$greatest), "utilities",
    "is not a utility, on the scale where full health is 1; a missing one must be blank"
  )
  fault <- cell_fault(
    utilities, read & (utilities < limits$least_usual | utilities > limits$greatest_usual),
    "utilities", "is far outside the range of published value sets, but was used"
  )
  if (length(fault)) doubt(NULL, fault$message)
}

guard_schedule <- function(times, death) {
  first <- first_times(times)
  span <- max(last_times(times) - first, -Inf)
  long <- if (span > qaly_limits$lifetime) {
    doubt(
      "qolfast_time_warning", sprintf("the times span %g years. ", span),
      "Give their unit with `unit`: days, weeks, months or years"
    )
  }
  if (!length(death)) {
    return(list(long))
  }
  early <- death < first & is.finite(first)
  # A model may be run in stretches, so that some died before this one began.
  refuse(
    death, early & death < pmin(first, 0), "death",
    "is a death before entry; leave the time of death blank for the living"
  )
  fault <- cell_fault(
    death, early, "death", "is a death before the first visit, and gives no QALYs"
  )
  list(
    long, if (length(fault)) doubt("qolfast_death_warning", fault$message),
    guard_deaths(death, max(times, -Inf, na.rm = TRUE))
  )
}

guard_deaths <- function(death, end) {
  given <- death[!is.na(death)]
  codes <- if (all(given >= 0 & given <= 2)) paste(
    sort(unique(round(given, 9))), collapse = " and "
  )
  flags <- c("0 and 1", if (length(given) > 2) c("1", if (!anyNA(death)) "1 and 2"))
  first <- min(given, Inf)
  if (isTRUE(codes %in% flags)) {
    doubt(
      "qolfast_death_warning", "death holds only ", codes, ", which were taken as times of death. ",
      "If they say who died, give the time of death instead, and leave it blank for the living"
    )
  } else if (end < first && first < Inf) {
    doubt(
      "qolfast_death_warning", "every death is after the follow-up, so none counts: ",
      sprintf("the earliest is at %.3g years, and the follow-up ends at %.3g. ", first, end),
      "Times of death must be in the same unit as the visits: see `unit`"
    )
  }
}

guard_late_deaths <- function(times, death, end) {
  last <- last_times(times)
  late <- sum(death > pmax(last, end) & death <= max(last, -Inf), na.rm = TRUE)
  if (late) {
    doubt(
      "qolfast_death_warning", counted(late, "death"),
      sprintf(" after the usual end of follow-up, at %.3g years, did not count, ", end),
      "though some were followed for longer. Give the end of follow-up as `horizon`"
    )
  }
}

guard_discount <- function(times, rule, exact) {
  rate <- rule[["rate"]]
  if (!rate) {
    return(list())
  }
  first <- min(times, Inf, na.rm = TRUE)
  longest <- max(times - earlier_times(times, NA), 0, na.rm = TRUE)
  decay <- min(abs(log1p(rate)) * longest, 100)
  error <- if (rule[["step"]]) decay / 2 else decay^2 / 12
  list(
    if (first >= qaly_limits$latest_start && is.nan(rule[["start"]])) {
      doubt(
        "qolfast_discount_warning", sprintf("the first time is %g years, ", first),
        sprintf(
          "and discounting starts at time 0, which leaves %.0f%% ",
          100 * (1 + rate)^-min(first, 200)
        ),
        "of the first utility. For ages or calendar years, ",
        "give the time of entry as `discount_from`"
      )
    },
    if (is.null(exact) && !rule[["yearly"]] && error > qaly_limits$notable_error) {
      doubt(
        "qolfast_discount_warning", "the discount is applied at the visits alone, which misstates ",
        sprintf("the QALYs of a %.3g-year interval by about %.0f%%. ", longest, 100 * error),
        "exact = TRUE integrates it within intervals; exact = FALSE keeps this result"
      )
    }
  )
}
