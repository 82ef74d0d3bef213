# Finds the columns of a table whose headers leave no doubt. Python's _input/columns.py has the
# whole rule, and gets every other table.

matching <- function(pattern, text) {
  regmatches(text, gregexpr(paste0("(*UCP)", pattern), text, perl = TRUE))
}

matches_all <- function(pattern, text) {
  grepl(paste0("^(?:", pattern, ")$"), text, perl = TRUE)
}

aliased_dimension <- function(names, instrument) {
  instrument$aliased[match(squash(names), instrument$aliases)]
}

# The dimension that the longest run of a header's words names, or NA; and its other words.
parse_header <- function(words, instrument) {
  best <- c(NA, "")
  longest <- 0
  tied <- FALSE
  for (first in seq_along(words)) {
    for (last in first:min(first + reading$longest_name - 1, length(words))) {
      name <- paste(words[first:last], collapse = "")
      at <- match(name, instrument$aliases)
      if (!is.na(at) && nchar(name) >= longest) {
        tied <- nchar(name) == longest
        longest <- nchar(name)
        best <- c(instrument$aliased[at], paste(words[-(first:last)], collapse = " "))
      }
    }
  }
  if (tied) {
    leave_to_python(
      "The column name ", quoted(paste(words, collapse = " ")), ", which has two readings,"
    )
  }
  best
}

header_words <- function(headers) {
  spaced <- gsub("(?<=[a-z])(?=[A-Z])", " ", headers, perl = TRUE)
  lapply(matching(reading$header_word, spaced), squash)
}

parse_headers <- function(headers, instrument) {
  if (anyNA(headers) || !all(validEnc(headers)) || any(nchar(headers) > reading$longest_header)) {
    leave_to_python("A table with these column names")
  }
  dimension <- aliased_dimension(headers, instrument)
  affix <- character(length(headers))
  some_alias <- paste(instrument$aliases, collapse = "|")
  others <- which(is.na(dimension) & grepl(some_alias, squash(headers), perl = TRUE))
  parsed <- vapply(header_words(headers[others]), parse_header, c("", ""), instrument)
  dimension[others] <- parsed[1, ]
  affix[others] <- parsed[2, ]
  list(dimension = dimension, affix = affix)
}

# The position of each dimension, if one set of headers names them all and no other could rival it.
complete_set <- function(parsed, instrument) {
  named <- which(!is.na(parsed$dimension))
  size <- length(instrument$dimensions)
  for (set in split(named, parsed$affix[named])) {
    positions <- set[match(instrument$dimensions, parsed$dimension[set])]
    rest <- unique(parsed$dimension[setdiff(named, set)])
    if (length(set) == size && !anyNA(positions) && 2 * length(rest) <= size) {
      return(positions)
    }
  }
  NULL
}

code_columns <- function(headers, instrument) {
  own <- squash(instrument$name)
  plain <- squash(headers)
  family <- vapply(matching(reading$family, plain), function(found) c(found, "")[1], "")
  rest <- gsub(reading$family, "", gsub(own, "", plain, fixed = TRUE), perl = TRUE)
  says_so <- rest == "code" | (!nzchar(rest) & nzchar(plain)) |
    matches_all(reading$code_name, rest) | grepl(reading$code_word, tolower(headers), perl = TRUE)
  found <- which(says_so & startsWith(own, family) & nchar(headers) < 60)
  if (any(plain[found] != "code")) found[plain[found] != "code"] else found
}

# Whether the headers may name every dimension in a survey tool's way, or in another language.
has_scheme <- function(headers, instrument) {
  text <- paste(squash(headers), collapse = " ")
  for (scheme in instrument$schemes) {
    if (all(vapply(scheme, grepl, NA, text))) {
      # A name of two letters counts only as a word.
      short <- scheme[nchar(scheme) <= 2]
      if (all(short %in% c(squash(headers), unlist(header_words(headers))))) {
        return(TRUE)
      }
    }
  }
  FALSE
}

# The other columns whose names are so like a dimension's that their cells must be looked at.
look_alikes <- function(headers, parsed, positions, instrument) {
  others <- setdiff(which(!is.na(parsed$dimension)), positions)
  if (!length(others) || any(nzchar(parsed$affix[positions]))) {
    return(NULL)
  }
  is_marked <- vapply(strsplit(parsed$affix[others], " "), function(words) {
    any(matches_all(reading$marks, words))
  }, NA)
  if (any(is_marked)) {
    leave_to_python(
      "Column ", quoted(headers[others][is_marked][1]), " may hold a dimension too. Judging that"
    )
  }
  chosen <- squash(headers[positions])[match(parsed$dimension[others], instrument$dimensions)]
  others[nchar(chosen) > 2 | sub("[0-9]+$", "", squash(headers[others])) == chosen]
}

# `positions` of the dimensions or of the one column of codes; `beside`, codes next to dimensions.
columns_by_name <- function(headers, instrument) {
  parsed <- parse_headers(headers, instrument)
  codes <- code_columns(headers, instrument)
  usual <- codes[squash(headers[codes]) %in% c(reading$usual_code_names, squash(instrument$name))]
  likeliest <- if (length(usual) == 1) usual else if (length(codes) == 1) codes
  positions <- complete_set(parsed, instrument)
  if (has_scheme(headers, instrument)) {
    leave_to_python(
      "These column names are a survey tool's or in another language. ",
      "Name them with `columns`: reading them"
    )
  }
  if (length(positions)) {
    return(list(
      positions = positions, beside = setdiff(likeliest, positions),
      alike = look_alikes(headers, parsed, positions, instrument)
    ))
  }
  named <- unique(parsed$dimension[!is.na(parsed$dimension)])
  if (2 * length(named) <= length(instrument$dimensions) && length(codes) == 1) {
    return(list(positions = codes))
  }
  if (length(headers) == 1 && !length(named)) {
    return(list(positions = 1L))
  }
  leave_to_python(
    "The columns' names do not show plainly which hold ", toString(instrument$dimensions),
    ". Name them with `columns`: looking further"
  )
}

# Whether no public way of naming the columns puts these in another order.
in_no_other_order <- function(headers, instrument) {
  follows <- function(scheme) all(mapply(grepl, scheme, squash(headers)))
  !has_scheme(headers, instrument) || any(vapply(instrument$schemes, follows, NA))
}

columns_as_given <- function(headers, instrument, columns) {
  positions <- exact_positions(headers, instrument, columns)
  if (!is.null(names(columns))) {
    positions <- positions[match(
      instrument$dimensions, aliased_dimension(names(columns), instrument)
    )]
    in_order <- !anyNA(positions)
  } else {
    own <- parse_headers(headers[positions], instrument)$dimension
    in_order <- length(own) == 1 || identical(own, instrument$dimensions) ||
      (anyNA(own) && in_no_other_order(headers[positions], instrument))
  }
  if (!in_order) {
    leave_to_python(
      "`columns` is not in the order ", toString(instrument$dimensions),
      ", nor named so. Looking further"
    )
  }
  list(positions = positions)
}

exact_positions <- function(headers, instrument, columns) {
  size <- length(instrument$dimensions)
  positions <- if (is.character(columns)) {
    match(columns, headers)
  } else if (is.numeric(columns)) {
    match(columns, seq_along(headers))
  }
  if (!length(positions) %in% c(1, size) || anyNA(positions) || anyDuplicated(positions) ||
    any(headers[positions] %in% headers[duplicated(headers)])) {
    leave_to_python(
      "`columns` does not name 1 or ", size, " of the columns exactly. Looking further"
    )
  }
  positions
}

last_layout <- new.env(parent = emptyenv())

# A table is often scored a group at a time.
find_columns <- function(headers, instrument, columns) {
  asked <- list(c(headers), instrument$name, columns)
  if (!identical(asked, last_layout$asked)) {
    found <- if (is.null(columns)) {
      columns_by_name(headers, instrument)
    } else {
      columns_as_given(headers, instrument, columns)
    }
    for (sign in instrument$other_forms) {
      if (any(grepl(sign, tolower(headers[found$positions]), perl = TRUE))) {
        leave_to_python(
          "The columns are named for another form than ", instrument$name, ". Judging that"
        )
      }
    }
    last_layout$found <- found
    last_layout$asked <- asked
  }
  last_layout$found
}

# Whether R made these names up, as as.data.frame() and expand.grid() do.
is_automatic <- function(headers) {
  any(vapply(c("V", "X", "Var"), function(stem) {
    identical(headers, paste0(stem, seq_along(headers)))
  }, NA))
}
