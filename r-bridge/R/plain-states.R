# Describes plain states to src/cells.c: numbers, digits, factors and labelled columns. Whatever
# would need more of Python's reader is left to it, so that both give the same answer.

# What the C code gives for a cell that is no level.
no_answer <- 0L
bad_zero <- -2L

# The C code reads the first four fields. `guarded` is for tables; bare arrays have no guards.
describe_states <- function(vectors, starts, rows, missing, names = NULL, guarded = FALSE, ...) {
  list(
    vectors = vectors, starts = as.double(starts), rows = rows, missing = missing, names = names,
    guarded = guarded, ...
  )
}

plain_missing <- function(missing) {
  codes <- if (is.atomic(missing)) missing[!is.na(missing)]
  if (length(missing) && (!is.atomic(missing) || is.object(missing) ||
    (length(codes) && !(is.numeric(codes) && all(abs(codes) < 1e15 & codes == round(codes)))))) {
    leave_to_python("`missing` with more than whole numbers")
  }
  as.double(codes)
}

declared_missing <- function(x, values) {
  range <- attr(x, "na_range", exact = TRUE)
  within <- if (is.null(range)) FALSE else !is.na(values) & values >= range[1] & values <= range[2]
  within | values %in% attr(x, "na_values", exact = TRUE)
}

plain_classes <- c(
  "factor", "ordered", "integer64", "AsIs", "labelled", "haven_labelled", "haven_labelled_spss",
  "vctrs_vctr", "integer", "double", "numeric", "character"
)

# The vector, with NA for what SPSS declares missing.
plain_cells <- function(x) {
  if (!is_plain_vector(x) || is_broken_factor(x)) {
    leave_to_python("Reading states from a ", class(x)[1])
  }
  if (is.null(attr(x, "na_values", exact = TRUE)) && is.null(attr(x, "na_range", exact = TRUE))) {
    return(x)
  }
  cells <- unclass(x)
  cells[declared_missing(x, as.vector(cells))] <- NA
  cells
}

is_plain_vector <- function(x) {
  !is.null(x) && is.atomic(x) && !is.complex(x) && all(oldClass(x) %in% plain_classes)
}

is_broken_factor <- function(x) {
  is.factor(x) && (!is.character(levels(x)) || any(unclass(x) > nlevels(x), na.rm = TRUE))
}

severity_words <- function(text) {
  lapply(matching("[^\\W\\d_]+", tolower(text)), function(words) {
    words <- sub("ly$", "", words)
    intersect(replace(words, words %in% reading$negations, "no"), reading$severity_words)
  })
}

# The labels of a labelled column's values, less those that are declared missing.
value_labels <- function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  if (is.numeric(labels) && length(names(labels))) {
    labels[!is.na(labels) & nzchar(names(labels)) & !declared_missing(x, labels)]
  }
}

# A label that could name another level than its code is for Python's guard to judge.
check_labels <- function(x, name, top, instrument, missing) {
  labels <- value_labels(x)
  if (length(labels) && length(instrument$words)) {
    for (word in setdiff(unlist(severity_words(names(labels))), names(instrument$words))) {
      leave_to_python(
        "The labels of column ", quoted(name), " have another form's word, ", quoted(word),
        ". Judging that"
      )
    }
  }
  for (at in which(labels %in% setdiff(0:top, missing))) {
    text <- names(labels)[at]
    words <- severity_words(text)[[1]]
    stated <- c(
      as.numeric(matching("[0-9]+", text)[[1]]), unlist(instrument$words[words]),
      if (grepl("no problem", tolower(text))) 1
    )
    if (any(stated != labels[at])) {
      leave_to_python(
        "In column ", quoted(name), ", code ", labels[at], " is labelled ", quoted(text),
        ", so the codes may not be the levels. Judging that"
      )
    }
  }
}

# A column that is named like a dimension can be passed over only if its numbers are no levels.
check_unlike_levels <- function(x, name, instrument, missing) {
  first <- if (is.numeric(x) && !is.object(x)) utils::head(x, reading$first_look)
  if (all(first %in% c(NA, 0:max(instrument$levels), missing))) {
    leave_to_python(
      "Column ", quoted(name),
      " may hold a dimension too. Name the right ones with `columns`: judging that"
    )
  }
}

table_states <- function(x, instrument, columns, missing) {
  headers <- names(x)
  if (is.null(headers) || !is.null(dim(unclass(x)))) {
    leave_to_python("A list without names")
  }
  chosen <- if (is.null(columns) && is_automatic(headers)) headers else columns
  layout <- find_columns(headers, instrument, chosen)
  read <- function(at) plain_table_column(.subset2(x, at))
  vectors <- lapply(layout$positions, read)
  names <- headers[layout$positions]
  check_vectors(vectors, names, instrument, missing)
  for (at in layout$alike) {
    check_unlike_levels(.subset2(x, at), headers[at], instrument, missing)
  }
  rows <- length(vectors[[1]])
  beside <- if (length(layout$beside) && length(.subset2(x, layout$beside)) == rows) {
    describe_states(list(read(layout$beside)), 0, rows, missing, headers[layout$beside])
  }
  describe_states(vectors, numeric(length(vectors)), rows, missing, names,
    guarded = TRUE, beside = beside, stated = attr(x, "qolfast_instrument", exact = TRUE),
    headers = if (!length(c(layout$beside, layout$alike))) headers, positions = layout$positions
  )
}

plain_table_column <- function(column) {
  if (NCOL(column) != 1 || length(dim(column)) > 2) {
    leave_to_python("A column that is a matrix")
  }
  plain_cells(column)
}

check_vectors <- function(vectors, names, instrument, missing) {
  if (length(unique(lengths(vectors))) > 1) {
    leave_to_python("A table whose columns differ in length")
  }
  for (j in seq_along(vectors)[length(vectors) > 1]) {
    check_labels(vectors[[j]], names[j], instrument$levels[j], instrument, missing)
  }
}

as_numbers <- function(x) {
  suppressWarnings(as.numeric(if (is.factor(x)) as.character(x) else x))
}

# Whether a vector's cells are all too long for levels: codes, whatever their names.
holds_codes <- function(x, size) {
  numbers <- as_numbers(x)
  any(!is.na(numbers)) && all(numbers >= 10^(size - 1), na.rm = TRUE)
}

# Whether as many cells as there are dimensions are one state's levels, and not codes.
is_one_state <- function(x, size, missing) {
  if (length(x) != size) {
    return(FALSE)
  }
  if (length(odd_text(x)) && !holds_codes(x, size)) {
    leave_to_python("A state in words")
  }
  given <- as_numbers(x)
  given <- given[!is.na(given) & !given %in% missing]
  any(given %in% 0:9) && max(given) < 10^(size - 1)
}

# The names along the last axis, unless they say nothing of the dimensions.
dimension_headers <- function(x, instrument) {
  is_vector <- length(dim(x)) < 2
  headers <- if (is_vector) names(x) else dimnames(x)[[length(dim(x))]]
  if (is.null(headers) || (is_vector && length(x) > reading$longest_record)) {
    return(NULL)
  }
  named <- parse_headers(headers, instrument)$dimension
  if (all(instrument$dimensions %in% named)) {
    return(headers)
  }
  are_codes <- is_vector && holds_codes(x, length(instrument$levels))
  if (!are_codes && !all(is.na(aliased_dimension(headers, instrument)))) headers
}

array_states <- function(x, instrument, columns, missing) {
  size <- length(instrument$levels)
  x <- plain_cells(x)
  axes <- length(dim(x))
  width <- if (axes < 2) length(x) else dim(x)[axes]
  shape <- if (axes > 1) dim(x)[-axes]
  rows <- prod(shape)
  take <- function(at, ...) {
    describe_states(rep(list(x), length(at)), (at - 1) * rows, rows, missing, ...)
  }
  headers <- if (is.null(columns)) dimension_headers(x, instrument) else matrix_headers(x)
  if (!is.null(headers)) {
    return(named_array_states(take, headers, instrument, columns, shape))
  }
  if (axes < 2 && !is_one_state(x, size, missing)) {
    return(describe_states(list(x), 0, length(x), missing))
  }
  if (!width %in% c(1, size)) {
    leave_to_python("A matrix with ", width, " columns for ", size, " dimensions")
  }
  take(seq_len(width), if (width > 1) instrument$dimensions,
    shape = shape, foreign = foreign_headers(x)
  )
}

matrix_headers <- function(x) {
  if (!is.matrix(x) || is.null(colnames(x))) {
    leave_to_python("`columns` for what has no column names")
  }
  colnames(x)
}

foreign_headers <- function(x) {
  headers <- if (is.matrix(x) && ncol(x) > 1 && !is_automatic(colnames(x))) colnames(x)
  if (any(nzchar(headers))) headers
}

# `take` describes the states at some positions along the last axis; `shape` has the other axes.
named_array_states <- function(take, headers, instrument, columns, shape) {
  layout <- find_columns(headers, instrument, columns)
  positions <- layout$positions
  if (length(layout$alike)) {
    leave_to_python(
      "Column ", quoted(headers[layout$alike[1]]), " may hold a dimension too. Judging that"
    )
  }
  if (length(shape) > 1) {
    return(take(positions, if (length(positions) > 1) instrument$dimensions, shape = shape))
  }
  beside <- if (length(layout$beside)) take(layout$beside, headers[layout$beside])
  take(positions, headers[positions],
    guarded = TRUE, beside = beside, headers = if (is.null(beside)) headers, positions = positions
  )
}

plain_states <- function(x, instrument, columns = NULL, missing = NULL) {
  if (is.null(x)) {
    usage_error("the states are NULL; is a column's name misspelt?")
  }
  missing <- plain_missing(missing)
  states <- (if (is.list(x)) table_states else array_states)(x, instrument, columns, missing)
  check_zeros(states, instrument)
}

check_zeros <- function(states, instrument) {
  if (length(states$vectors) == 1 && (0 %in% states$missing || identical(instrument$worst, 0L))) {
    leave_to_python("Reading state codes that may have lost zeros")
  }
  if (length(instrument$worst) && length(states$beside)) {
    leave_to_python("Comparing the dimensions with column ", quoted(states$beside$names))
  }
  if (length(instrument$worst) && any(states$missing %in% 0:max(instrument$levels))) {
    leave_to_python("A missing code so near the levels of ", instrument$name)
  }
  states
}

distinct_text <- function(x) {
  text <- if (is.factor(x)) levels(x) else if (is.character(x)) unique(as.vector(unclass(x)))
  text[!is.na(text)]
}

# The text that the C code does not read as a number or as no answer.
odd_text <- function(x) {
  text <- distinct_text(x)
  if (!all(validEnc(as.character(text)))) {
    leave_to_python("Text in an unknown encoding")
  }
  bare <- trimws(text, whitespace = " ")
  text[!grepl("^-?[0-9]{1,18}$", bare) & !tolower(bare) %in% reading$missing_words]
}

# Odd text is surely invalid only if it is plain letters and signs, and no word of severity.
check_text <- function(states, instrument = NULL) {
  if (length(instrument$worst)) {
    leave_to_python(
      "Some answers are no levels of ", instrument$name, ". Judging how they are numbered"
    )
  }
  for (j in which(!duplicated(states$starts) | states$starts == 0)) {
    text <- odd_text(states$vectors[[j]])
    readable <- grepl("[^ -~]|[0-9]", text, perl = TRUE)
    if (length(states$vectors) > 1) {
      readable <- readable | lengths(severity_words(text)) > 0
    }
    if (any(readable)) {
      leave_to_python("Reading the cell ", quoted(text[readable][1]))
    }
  }
}
