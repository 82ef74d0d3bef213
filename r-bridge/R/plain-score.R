# score() without Python.

check_plain_options <- function(errors, threads, ...) {
  if (!is_text(errors) || !errors %in% c("raise", "na", "nan")) {
    usage_error(
      "errors must be chosen with errors = \"raise\" or errors = \"na\", not ",
      quoted(toString(errors))
    )
  }
  if (!is.null(threads) && !(is.numeric(threads) && isTRUE(threads >= 1 & threads %% 1 == 0))) {
    usage_error("threads must be a whole number from 1, not ", toString(threads))
  }
  leave_options(list(...))
}

# Hands over if any of these is given.
leave_options <- function(options) {
  for (name in names(Filter(Negate(is.null), options))) {
    leave_to_python("`", name, "`")
  }
}

# Gives the `value` under `scorer`, and the `warnings`. With `errors` "quiet", invalid rows
# give none.
score_plain_states <- function(states, scorer, instrument, errors) {
  found <- .Call(C_score_states, scorer, states)
  names(found) <- c("utilities", "invalid", "doubtful")
  delayedAssign("levels", .Call(C_read_levels, scorer, states))
  warnings <- list()
  if (found$invalid) {
    check_text(states, instrument)
    if (errors != "quiet") {
      first <- first_invalid_state(states, scorer, instrument, levels, found$invalid)
      warnings <- list(complain(first, errors))
    }
  }
  if (states$guarded) {
    warnings <- c(run_guards(states, scorer, instrument, levels, found), warnings)
  }
  if (length(states$foreign)) {
    warnings <- c(list(doubt(
      "qolfast_columns_warning", "the columns ", toString(quoted(states$foreign)),
      " were taken by position, as ", toString(instrument$dimensions),
      ". Say that this is right, or give another order, with `columns`"
    )), warnings)
  }
  list(value = found$utilities, warnings = Filter(length, warnings))
}

score_plain <- function(x, scorer, instrument, columns, missing, errors) {
  states <- plain_states(x, instrument, columns, missing)
  reply <- score_plain_states(states, scorer, instrument, errors)
  if (length(states$headers)) {
    .Call(C_remember_layout, scorer, states$headers, columns, states$positions)
  }
  if (length(states$shape) > 1) {
    dim(reply$value) <- states$shape
  }
  reply
}

score_published <- function(x, value_set, columns, missing, errors) {
  if (is.null(value_set)) {
    usage_error("give a value set, several, or value_set_column")
  }
  ids <- published_ids(value_set)
  instrument <- instrument_of(ids[1])
  if (length(ids) == 1 && !is.list(value_set)) {
    return(score_plain(x, scorer_for(ids), instrument, columns, missing, errors))
  }
  if (any(vapply(listed_sets[ids], `[[`, "", "instrument") != instrument$name)) {
    leave_to_python("Scoring under the sets of several instruments")
  }
  states <- plain_states(x, instrument, columns, missing)
  reply <- score_plain_states(states, scorer_for(ids[1]), instrument, errors)
  others <- lapply(ids[-1], function(id) .Call(C_score_states, scorer_for(id), states)[[1]])
  shape <- if (length(states$shape)) states$shape else states$rows
  reply$value <- structure(
    unlist(c(list(reply$value), others)),
    dim = c(shape, length(ids)), dimnames = c(vector("list", length(shape)), list(ids))
  )
  reply
}
