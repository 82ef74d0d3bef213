# What is wrong with plain states, in the words of Python's _input/complaints.py, hints.py and
# guards.py. `levels` is what C_read_levels gives: a vector for each dimension.

# Text as Python's messages show it.
quoted <- function(text) {
  text <- gsub("\\", "\\\\", text, fixed = TRUE)
  ifelse(
    grepl("'", text) & !grepl("\"", text),
    paste0("\"", text, "\""), paste0("'", gsub("'", "\\'", text, fixed = TRUE), "'")
  )
}

whole <- function(number, big_mark = "") {
  formatC(number + 0, format = "f", digits = 0, big.mark = big_mark)
}

counted <- function(count, noun) {
  paste0(whole(count, ","), " ", noun, if (count != 1) "s")
}

doubt <- function(class, ..., fields = list()) {
  structure(
    c(list(message = paste0(...), call = NULL), fields),
    class = c(class, "qolfast_warning", "warning", "condition")
  )
}

from_zero_hint <- "If the levels are coded from 0, use first_level = 0"

highest_levels <- function(levels) {
  vapply(levels, function(level) max(level, 0L), 0L)
}

# The cell as a message shows it: digits are a number if all the column's text is.
cell_at <- function(x, at) {
  if (inherits(x, "integer64")) {
    leave_to_python("An invalid integer64 code")
  }
  value <- if (is.factor(x)) levels(x)[.subset2(x, at)] else .subset2(x, at)
  all_digits <- is.character(value) && all(matches_all("|[1-9][0-9]{0,17}", distinct_text(x)))
  if (is.raw(value) || all_digits) {
    value <- as.numeric(value)
  }
  as_python_holds(value)
}

as_python_holds <- function(value) {
  if (is.logical(value) || (is.numeric(value) && !(abs(value) < 2^53))) {
    leave_to_python("Reading the cell ", value)
  }
  if (is.numeric(value) && value == round(value) && abs(value) < 2^31) as.integer(value) else value
}

shown_value <- function(value) {
  if (is.character(value)) {
    shown <- quoted(value)
    return(if (nchar(shown) > 80) paste0(substr(shown, 1, 77), "...") else shown)
  }
  digits <- sprintf("%.*g", 15:17, as.double(value))
  if (value == round(value)) whole(value) else digits[c(which(as.double(digits) == value), 3)[1]]
}

number_hint <- function(number, j, instrument, reaches_top) {
  if (number == 0 && !reaches_top()) {
    return(from_zero_hint)
  }
  if (length(instrument$longer) && number > 0 && number <= instrument$longer$levels) {
    return(instrument$longer$advice)
  }
  codes <- whole(number)
  if (number %in% seq_len(max(instrument$levels))) {
    codes <- sprintf("list(%s = c(%s))", instrument$dimensions[j], codes)
  }
  sprintf("If %s is a missing code, use missing = %s", whole(number), codes)
}

# Why `value` is no level of dimension `j`, or no code with `j` the digit at fault; and a hint.
state_cause <- function(value, is_code, j, instrument, label, reaches_top) {
  size <- length(instrument$levels)
  number <- whole_or_null(value)
  span <- paste("1 to", instrument$levels[j])
  if (!is_code) {
    if (is.character(value) && is.null(number)) {
      leave_to_python("Reading the cell ", quoted(value))
    }
    cause <- sprintf(
      "is not a level of %s (%s) in %s", instrument$dimensions[j], span, instrument$name
    )
  } else if (length(number) && number >= 0 && nchar(whole(number)) == size) {
    number <- as.numeric(substr(whole(number), j, j))
    cause <- sprintf(
      "is not a state of %s: %s is %s, and its levels are %s",
      instrument$name, instrument$dimensions[j], number, span
    )
  } else {
    cause <- sprintf(
      "is not a state of %s: a code has %d digits, from %s to %s",
      instrument$name, size, strrep(1, size), paste(instrument$levels, collapse = "")
    )
    number <- number_in_misfit(value, number)
  }
  paste0(
    cause, if (length(label)) paste0("; its label is ", quoted(label[1])),
    if (length(number)) paste0(". ", number_hint(number, j, instrument, reaches_top))
  )
}

whole_or_null <- function(value) {
  number <- if (!is.character(value) || grepl("[0-9]", value)) as.numeric(value) else NA
  if (isTRUE(number == round(number))) number
}

# The number to give a hint on, if any, for a code of the wrong length.
number_in_misfit <- function(value, number) {
  if (length(number)) {
    has_zero <- number >= 0 && grepl("0", if (is.character(value)) value else whole(number))
    if (has_zero) 0 else if (nchar(whole(number)) <= 3) number
  }
}

# The fields of the condition for the invalid `row` of `states`. `place` is its index in an array.
invalid_state <- function(states, scorer, instrument, row, count, place = row) {
  one <- states
  one$starts <- states$starts + row - 1
  one$rows <- 1
  j <- which(unlist(.Call(C_read_levels, scorer, one)) < 0)[1]
  is_code <- length(states$vectors) == 1
  at <- if (is_code) 1 else j
  value <- cell_at(states$vectors[[at]], one$starts[at] + 1)
  labels <- if (states$guarded) value_labels(states$vectors[[at]])
  cause <- state_cause(value, is_code, j, instrument, names(labels)[labels == value], function() {
    any(highest_levels(.Call(C_read_levels, scorer, states)) >= instrument$levels)
  })
  column <- states$names[at]
  message <- paste0(
    sprintf(if (length(place) == 1) "row %s" else "position (%s)", toString(whole(place))),
    if (length(column)) paste0(", column ", quoted(column)), ": ", shown_value(value), " ", cause,
    if (count > 1) sprintf(" (%s rows are invalid)", whole(count, ","))
  )
  list(
    message = message, call = NULL, row = as.integer(place[1]), column = column, value = value,
    cause = cause, count = as.integer(count)
  )
}

first_invalid_state <- function(states, scorer, instrument, levels, count) {
  rows <- which(do.call(pmin, levels) < 0)
  places <- if (length(states$shape) > 1) arrayInd(rows, states$shape) else cbind(rows)
  first <- do.call(order, unname(asplit(places, 2)))[1]
  invalid_state(states, scorer, instrument, rows[first], count, unname(places[first, ]))
}

# Raises the error with these fields, or returns the warning that stands for it.
complain <- function(fields, errors) {
  if (errors == "raise") {
    classes <- c(
      "qolfast_invalid_state", "qolfast_data_error", "qolfast_error", "error", "condition"
    )
    stop(structure(fields, class = classes))
  }
  doubt(
    "qolfast_invalid_state_warning", counted(fields$count, "invalid row"),
    " gave NA; the first is ",
    fields$message,
    fields = fields[-(1:2)]
  )
}
