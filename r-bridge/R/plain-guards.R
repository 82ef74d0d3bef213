# The guards of Python's _input/guards.py, for plain states. Each gives a warning or NULL, or
# raises for what cannot be right. `levels` has a vector for each dimension.

guard_missing_code <- function(code, instrument) {
  is_level <- code >= 1 & code <= instrument$levels
  others <- toString(sprintf("%s = c(%s)", instrument$dimensions[!is_level], whole(code)))
  if (any(is_level)) {
    doubt(
      "qolfast_coding_warning", "the missing code ", code, " is a level of ",
      toString(instrument$dimensions[is_level]), ", whose answers at that level are dropped",
      if (!all(is_level)) paste0(". For the others alone, use missing = list(", others, ")")
    )
  }
}

# Passing over the rows that have a 0 would leave the others scored one level too well.
guard_zeros <- function(levels, instrument, are_codes, zero_is_missing) {
  size <- length(levels)
  if (are_codes) {
    # 21 may be 00021, but a single digit is more likely a level or a missing code.
    leading <- Reduce(`&`, lapply(levels[-size], `==`, bad_zero))
    kept <- !(leading & levels[[size]] != bad_zero) & Reduce(`&`, lapply(levels, `!=`, -1L))
    levels <- lapply(levels, `[`, kept)
  }
  zeros <- vapply(levels, function(level) sum(level == bad_zero), 0)
  if (!sum(zeros) || any(highest_levels(levels) >= instrument$levels)) {
    return(NULL)
  }
  judge_zeros(levels, zeros, zero_is_missing)
}

judge_zeros <- function(levels, zeros, zero_is_missing) {
  mixed <- any(do.call(pmin, levels) == bad_zero & do.call(pmax, levels) > 0)
  if (zero_is_missing && !(mixed && sum(zeros > 0) > 1)) {
    return(NULL)
  }
  message <- paste0(
    counted(sum(zeros), "level"), if (sum(zeros) == 1) " is" else " are",
    " 0, and none is its dimension's highest. ", from_zero_hint
  )
  # Whole rows of zeros may be how the unanswered or the dead are written.
  if (mixed && 2 * sum(zeros > 0) > length(levels) && !zero_is_missing) {
    fail(message, c("qolfast_coding_error", "qolfast_data_error"))
  }
  doubt("qolfast_coding_warning", message)
}

guard_nothing_scored <- function(levels, states) {
  blank <- states$names[length(states$vectors) > 1 & highest_levels(levels) == no_answer]
  cause <- "each has a missing or invalid answer"
  if (length(blank)) {
    cause <- sprintf(
      "there is no level in %s. Are these the right columns?", toString(quoted(blank))
    )
  }
  if (states$rows && !any(do.call(pmin, levels) > 0)) {
    doubt("qolfast_nothing_scored_warning", "no row has a utility: ", cause)
  }
}

guard_shorter_form <- function(levels, instrument) {
  shorter <- instrument$shorter
  answered <- sum(levels[[1]] > 0)
  if (length(shorter) && answered >= reading$large_sample &&
    all(highest_levels(levels) <= instruments[[shorter[1]]]$levels)) {
    doubt(
      "qolfast_instrument_warning", shorter[2], " in ", counted(answered, "row"), ". If these are ",
      shorter[3], ", not one for ", instrument$name
    )
  }
}

guard_codes_beside <- function(levels, beside, scorer) {
  theirs <- .Call(C_read_levels, scorer, beside)
  lowest <- do.call(pmin, theirs)
  if (any(lowest < 0)) {
    check_text(beside)
  }
  # "state" may be where someone lives.
  if (!beside$rows || mean(utils::head(lowest, reading$first_look) < 0) > 0.5) {
    return(NULL)
  }
  both <- lowest > 0 & do.call(pmin, levels) > 0
  differ <- which(both & Reduce(`|`, Map(`!=`, levels, theirs)))
  code <- function(of) paste(vapply(of, `[`, 0L, differ[1]), collapse = "")
  if (length(differ)) {
    doubt(
      "qolfast_columns_warning", "column ", quoted(beside$names), " has ", code(theirs),
      " where the dimensions have ", code(levels), "; they differ in ", whole(length(differ), ","),
      " of ", counted(sum(both), "row"),
      ". The dimensions were read: say which to use with `columns`"
    )
  }
}

# `levels` is read only if a guard needs it. `found` is what C_score_states gave.
run_guards <- function(states, scorer, instrument, levels, found) {
  zero_is_missing <- 0 %in% states$missing
  stated <- length(instrument$shorter) && identical(states$stated, instrument$shorter[1])
  literal <- function() .Call(C_read_levels, scorer, replace(states, "missing", list(double())))
  c(
    list(if (stated) {
      doubt(
        "qolfast_instrument_warning", "these are ", instrument$shorter[3], ", not one for ",
        instrument$name
      )
    }),
    lapply(states$missing, guard_missing_code, instrument),
    list(
      if (zero_is_missing || found$invalid) {
        are_codes <- length(states$vectors) == 1
        guard_zeros(
          if (zero_is_missing) literal() else levels, instrument, are_codes, zero_is_missing
        )
      },
      if (found$doubtful) guard_nothing_scored(levels, states),
      if (found$doubtful && !stated) guard_shorter_form(levels, instrument),
      if (length(states$beside)) guard_codes_beside(levels, states$beside, scorer)
    )
  )
}
