# The names are those of the eq5d and eq5dsuite packages.
# nolint start: object_name_linter, object_length_linter.

# States as the eq5d package's analyses take them.

# A matrix of levels from a column for each dimension, or one of codes. A row that is not a whole,
# valid state is NA throughout, or else an error.
complete_levels <- function(columns, version, ignore) {
  instrument <- eq5d_instrument(version)
  vectors <- lapply(unname(as.list(columns)), function(x) {
    if (is.logical(x)) x else as_numbers(plain_column(x))
  })
  states <- describe_states(vectors, numeric(length(vectors)), length(vectors[[1]]), double())
  # Any of the instrument's sets knows its levels.
  id <- Find(function(id) listed_sets[[id]]$instrument == instrument$name, names(listed_sets))
  levels <- .Call(C_read_levels, scorer_for(id), states)
  bad <- do.call(pmin, levels) <= 0
  if (!ignores_invalid(ignore)) {
    refuse_rows(bad, paste("is not a whole state of", instrument$name))
  }
  levels <- matrix(unlist(levels), ncol = 5, dimnames = list(NULL, eq5d_dimensions))
  levels[bad, ] <- NA
  levels
}

plain_column <- function(x) {
  cells <- plainly(
    list(value = plain_cells(x)), usage_error("levels cannot be read from a ", class(x)[1])
  )
  if (is.factor(cells) || inherits(cells, "integer64")) cells else as.vector(unclass(cells))
}

# The same from a table, one named state, or a vector of codes.
eq5d_levels <- function(x, version, ignore, dimensions = NULL, five.digit = NULL, ...) {
  if (is.matrix(x)) {
    x <- as.data.frame(x)
  }
  if (!is.data.frame(x)) {
    is_record <- length(x) == 5 && all(eq5d_dimensions %in% names(x))
    return(complete_levels(if (is_record) x[eq5d_dimensions] else list(unlist(x)), version, ignore))
  }
  if (is.null(dimensions)) {
    dimensions <- eq5d_dimensions
  } else if (setequal(names(dimensions), eq5d_dimensions)) {
    dimensions <- dimensions[eq5d_dimensions]
  }
  codes <- match(tolower(c(five.digit, "State")[1]), tolower(names(x)))
  if (length(dimensions) == 5 && all(dimensions %in% names(x))) {
    return(complete_levels(as.list(x)[dimensions], version, ignore))
  }
  if (is.na(codes)) {
    fail(
      paste0(
        "the data has neither the columns ", toString(dimensions), " nor one of states. ",
        "Name them with `dimensions` or `five.digit`"
      ),
      c("qolfast_columns_not_found", "qolfast_data_error")
    )
  }
  complete_levels(as.list(x)[codes], version, ignore)
}

# For the tables that pool their rows.
pooled_levels <- function(x, ...) {
  warn_if_grouped(x)
  eq5d_levels(x, ...)
}

level_codes <- function(levels) {
  as.integer(levels %*% 10^(4:0))
}

#' States and their levels
#'
#' The eq5d package's helpers, with their old names.
#'
#' @param version `"3L"`, `"5L"` or `"Y3L"`.
#' @param scores Five-digit states; for `get_health_states_from_dimensions()`, a data frame.
#' @param ignore.invalid Whether an invalid or missing state gives `NA` and not an error.
#' @param dimensions The names of the five dimensions' columns.
#' @param ... The arguments of the function under its newer name.
#' @return States as text, or a data frame with the columns `MO`, `SC`, `UA`, `PD` and `AD`.
#' @family functions of the eq5d package
#' @examples
#' head(get_all_health_states("3L"))
#' get_dimensions_from_health_states(c(13224, 21111))
#' @export
get_all_health_states <- function(version) {
  as.character(make_all_EQ_indexes(if (eq5d_version(version) == "5L") "5L" else "3L"))
}

#' @rdname get_all_health_states
#' @export
get_dimensions_from_health_states <- function(scores, version = "5L", ignore.invalid = TRUE) {
  levels <- complete_levels(list(scores), version, ignore.invalid) + 0
  rownames(levels) <- if (!anyDuplicated(names(scores))) names(scores)
  as.data.frame(levels)
}

#' @rdname get_all_health_states
#' @export
get_health_states_from_dimensions <- function(scores, version = "5L", ignore.invalid = TRUE,
                                              dimensions = c("MO", "SC", "UA", "PD", "AD")) {
  if (length(dimensions) != 5 || !all(dimensions %in% names(scores))) {
    usage_error("scores must have the columns ", toString(dimensions))
  }
  as.character(level_codes(complete_levels(as.list(scores)[dimensions], version, ignore.invalid)))
}

#' @rdname get_all_health_states
#' @export
getHealthStates <- function(...) get_all_health_states(...)

#' @rdname get_all_health_states
#' @export
getDimensionsFromHealthStates <- function(...) get_dimensions_from_health_states(...)

#' @rdname get_all_health_states
#' @export
splitHealthStates <- function(...) get_dimensions_from_health_states(...)

#' @rdname get_all_health_states
#' @export
getHealthStatesFromDimensions <- function(...) get_health_states_from_dimensions(...)
# nolint end
