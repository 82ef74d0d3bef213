# qaly() and cohort_qaly() without Python, for plain numbers.

data_error <- function(...) {
  fail(paste0(...), "qolfast_data_error")
}

plain_numbers <- function(x, name) {
  if (is.data.frame(x)) {
    x <- as.matrix(x)
  }
  if (is.object(x) || !(is.numeric(x) || (is.logical(x) && all(is.na(x))))) {
    leave_to_python("`", name, "` as other than numbers")
  }
  if (!is.double(x)) {
    storage.mode(x) <- "double"
  }
  x
}

# The fields of a condition for the first `bad` cell, person by person, of the argument `name`.
cell_fault <- function(x, bad, name, cause) {
  if (!any(bad, na.rm = TRUE)) {
    return(NULL)
  }
  place <- if (is.matrix(bad)) rev(which(t(bad), arr.ind = TRUE)[1, ]) else which(bad)[1]
  value <- x[rbind(place)]
  count <- sum(bad, na.rm = TRUE)
  shown <- if (is.finite(value)) shown_value(value) else tolower(value)
  shown[is.na(value)] <- "the cell"
  message <- paste0(
    name, ", ", sprintf(if (is.matrix(bad)) "position (%s)" else "row %s", toString(place)), ": ",
    shown, " ", cause, if (count > 1) sprintf(" (%s rows are invalid)", whole(count, ","))
  )
  list(message = message, row = place[[1]], value = value, cause = cause, count = count)
}

refuse <- function(...) {
  fault <- cell_fault(...)
  if (length(fault)) {
    do.call(fail, c(fault, class = "qolfast_data_error"))
  }
}

not_later <- "does not come after the time before it"

shared_times <- function(times, visits) {
  if (length(times) != visits || length(dim(times)) > 1 || !visits) {
    shape <- if (length(dim(times)) > 1) toString(dim(times)) else paste0(length(times), ",")
    data_error(
      "there are ", visits, " visits along the last axis, but times has the shape (", shape, ")"
    )
  }
  times <- as.vector(times)
  refuse(times, is.na(times), "times", "is missing")
  refuse(times, diff(c(-Inf, times)) <= 0, "times", not_later)
  times
}

check_own_times <- function(times, utilities) {
  refuse(times, is.na(times) & !is.na(utilities), "times", "is missing, but has a utility")
  refuse(times, times <= earlier_times(times, -Inf), "times", not_later)
}

# The time of the same person's visit before each, or `none`.
earlier_times <- function(times, none) {
  if (!is.matrix(times)) {
    return(c(none, times[-length(times)]))
  }
  before <- array(none, dim(times))
  for (k in seq_len(ncol(times))[-1]) {
    before[, k] <- pmax(before[, k - 1], times[, k - 1], na.rm = TRUE)
  }
  before
}

plain_times <- function(times) {
  times <- plain_numbers(times, "times")
  refuse(times, is.infinite(times), "times", "is not a finite number")
  if (any(times > 1e7, na.rm = TRUE)) {
    leave_to_python("Reading times that look like dates")
  }
  times
}

plain_deaths <- function(death, people) {
  if (is.null(death)) {
    return(NULL)
  }
  if (is.logical(death) && !all(is.na(death))) {
    usage_error("expected numbers, not TRUE or FALSE; death, for one, is a time or NA")
  }
  death <- plain_numbers(death, "death")
  if (any(is.finite(death) & death > 1e7)) {
    leave_to_python("Reading times of death that look like dates")
  }
  if (!length(death) %in% c(1, people)) {
    data_error("death has the shape (", length(death), ",), and the people (", people, ",)")
  }
  rep_len(death, people)
}

# Where follow-up ends. One person who came late cannot move it.
usual_end <- function(times, death) {
  if (is.matrix(times) && length(death)) {
    living <- last_times(times)[!is.finite(death)]
    living <- sort(living[is.finite(living)])
    if (length(living)) {
      return(living[floor(0.9 * (length(living) - 1)) + 1])
    }
  }
  max(times, -Inf, na.rm = TRUE)
}

first_times <- function(times) {
  if (is.matrix(times)) c(do.call(pmin, c(asplit(times, 2), Inf, na.rm = TRUE))) else times[1]
}

last_times <- function(times) {
  if (is.matrix(times)) c(do.call(pmax, c(asplit(times, 2), -Inf, na.rm = TRUE))) else max(times)
}

is_flag <- function(x) is.null(x) || isTRUE(x) || isFALSE(x)

discount_rule <- function(options) {
  start <- options$discount_from
  if (!is_flag(options$exact) || !is_flag(options$spare_first_year)) {
    usage_error("exact and spare_first_year are TRUE or FALSE")
  }
  if (!is.null(start) && !isTRUE(is.finite(plain_numbers(start, "discount_from")))) {
    usage_error("`discount_from` is a number of years, not ", toString(start))
  }
  rate <- options$discount
  if (!is.numeric(rate) || !isTRUE(abs(rate) < 1)) {
    usage_error("discount is a yearly rate below 1, such as 0.035, not ", toString(rate))
  }
  c(
    rate = rate[[1]], start = c(start, NaN)[[1]], exact = isTRUE(options$exact),
    yearly = isTRUE(options$spare_first_year)
  )
}

# As src/qaly.c takes it, but for the horizon at its end.
area_rule <- function(options, missing = "na") {
  method <- options$method
  if (!is_text(method) || !method %in% c("trapezoid", "step")) {
    usage_error("method must be \"trapezoid\" or \"step\", not ", quoted(toString(method)))
  }
  filling <- if (is_text(missing)) c(na = 0, nan = 0, interpolate = 1, locf = 2)[missing] else NA
  if (is.na(filling)) {
    usage_error("missing must be one of na, interpolate, locf, not ", quoted(toString(missing)))
  }
  c(discount_rule(options), step = method == "step", filling = filling[[1]])
}

qaly_plain <- function(utilities, times, death, rule, exact) {
  force(rule)
  utilities <- plain_numbers(utilities, "utilities")
  if (length(dim(utilities)) > 2) {
    leave_to_python("An array of utilities with more than two axes")
  }
  shape <- if (is.matrix(utilities)) dim(utilities) else c(1, length(utilities))
  times <- plain_times(times)
  if (is.matrix(times) && identical(dim(times), dim(utilities))) {
    check_own_times(times, utilities)
  } else {
    times <- shared_times(times, shape[2])
  }
  death <- plain_deaths(death, shape[1])
  end <- usual_end(times, death)
  warnings <- c(
    guard_schedule(times, death), list(guard_utilities(utilities, times, death, shape)),
    guard_discount(times, rule, exact), list(guard_late_deaths(times, death, end))
  )
  areas <- .Call(C_areas_of_utilities, utilities, shape[1], times, death, c(rule, end))
  list(value = areas, warnings = Filter(length, warnings))
}

cohort_qaly_plain <- function(levels, value_set, times, death, missing, errors, rule, exact) {
  id <- published_ids(value_set)
  if (is.matrix(times) || is.character(missing)) {
    leave_to_python("A matrix of `times`, or `missing` as text,")
  }
  if (length(id) != 1) {
    usage_error("give one value set here, not ", length(id))
  }
  instrument <- instrument_of(id)
  if (!is.atomic(levels) || !length(dim(levels)) %in% 2:3) {
    usage_error("levels must be an array of people by cycles by dimensions")
  }
  shape <- dim(levels)[1:2]
  states <- if (is.matrix(levels)) {
    codes <- describe_states(list(plain_cells(levels)), 0, prod(shape), plain_missing(missing))
    check_zeros(codes, instrument)
  } else {
    plain_states(levels, instrument, missing = missing)
  }
  times <- shared_times(plain_times(times), shape[2])
  death <- plain_deaths(death, shape[1])
  warnings <- c(guard_schedule(times, death), guard_discount(times, rule, exact))
  scorer <- scorer_for(id)
  found <- .Call(C_areas_of_states, scorer, states, times, death, c(rule, max(times)))
  names(found) <- c("areas", "invalid", "place")
  if (found$invalid) {
    check_text(states, instrument)
    row <- (found$place[2] - 1) * shape[1] + found$place[1]
    first <- invalid_state(states, scorer, instrument, row, found$invalid, found$place)
    warnings <- c(warnings, list(complain(first, errors)))
  }
  list(value = found$areas, warnings = Filter(length, warnings))
}
