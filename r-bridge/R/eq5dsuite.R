# The names are those of the eq5d and eq5dsuite packages.
# nolint start: object_name_linter, object_length_linter.

# eq5dsuite's scoring functions.

# Its codes that are not simply a set's country and variant, matched by comparing every state.
suite_sets <- c(
  "eq5d3l-cn" = "eq5d3l-cn-2018", "eq5d3l-ir" = "eq5d3l-ir-vas", "eq5d3l-nl-2006" = "eq5d3l-nl",
  "eq5d3l-si-vas" = "eq5d3l-si-vas-2020", "eq5d5l-se-2020" = "eq5d5l-se"
)

suite_id <- function(code, instrument) {
  id <- paste0(instrument, "-", gsub("_", "-", sub("_tto$", "", tolower(code))))
  if (id %in% names(suite_sets)) {
    return(suite_sets[[id]])
  }
  # Where eq5dsuite would ask which of a country's sets is meant.
  rivals <- names(suite_sets)[startsWith(names(suite_sets), paste0(id, "-2"))]
  if (length(rivals) || !id %in% names(listed_sets)) {
    own <- grep(
      paste0("^", instrument, "-(?!.*crosswalk)"), names(listed_sets), value = TRUE, perl = TRUE
    )
    own <- union(
      setdiff(own, suite_sets), grep(paste0("^", instrument), names(suite_sets), value = TRUE)
    )
    codes <- toupper(gsub("-", "_", substring(own, nchar(instrument) + 2)))
    usage_error(
      "country must be one of ", toString(sort(codes)), ", not ", quoted(code), call = NULL
    )
  }
  id
}

suite_levels <- function(x, dim.names, version) {
  if (length(dim.names) != 5 || anyDuplicated(dim.names)) {
    usage_error("dim.names must be five different names", call = NULL)
  }
  if (is.matrix(x) || is.data.frame(x)) {
    headers <- if (is.null(colnames(x)) && ncol(x) == 5) dim.names else colnames(x)
    x <- as.data.frame(x)
  } else if (is_five_levels(x)) {
    headers <- names(x) # one state's levels
  } else {
    return(complete_levels(list(x), version, TRUE))
  }
  positions <- match(tolower(dim.names), tolower(headers))
  if (anyNA(positions)) {
    usage_error("the levels must have the names ", toString(dim.names), call = NULL)
  }
  complete_levels(as.list(x)[positions], version, TRUE)
}

is_five_levels <- function(x) {
  length(x) == 5 && all(as_numbers(x) %in% c(0:9, NA)) && !all(is.na(x))
}

# `crosswalk` names the other instrument, and the ending of the crosswalk's id.
suite_scores <- function(x, country, dim.names, instrument, crosswalk = NULL) {
  if (!is.character(country) || !length(country)) {
    usage_error("give the country's code, such as \"DK\"", call = NULL)
  }
  ids <- vapply(country, suite_id, "", instrument, USE.NAMES = FALSE)
  if (length(crosswalk)) {
    ids <- paste0(sub(instrument, crosswalk[1], ids), crosswalk[2])
  }
  version <- toupper(sub("eq5d", "", c(crosswalk, instrument)[1]))
  levels <- suite_levels(x, dim.names, version)
  if (is_one_named_state(x) || (length(x) == 5 && is.null(dim(x)) && nrow(levels) == 1)) {
    refuse_missing(levels[, 1])
  }
  utilities <- score(unname(levels), ids)
  if (length(ids) > 1) {
    colnames(utilities) <- toupper(country)
  }
  utilities
}

#' @rdname eq5d3l
#' @export
eqxw <- function(x, country = NULL, dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  suite_scores(x, country, dim.names, "eq5d3l", c("eq5d5l", "-crosswalk"))
}

#' @rdname eq5d3l
#' @export
eqxwr <- function(x, country = NULL, dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  suite_scores(x, country, dim.names, "eq5d5l", c("eq5d3l", "-reverse-crosswalk"))
}

#' @rdname eq5d3l
#' @export
eqxw_UK <- function(x, age, male, dim.names = c("mo", "sc", "ua", "pd", "ad"), bwidth = 0,
                    table = NULL) {
  male <- as_numbers(column_or_values(male, x))
  mapped <- eq5d(
    if (is.data.frame(x)) level_codes(suite_levels(x, dim.names, "5L")) else unname(x),
    "5L", "DSU", "UK", TRUE,
    age = column_or_values(age, x), sex = c("female", "male")[match(male, 0:1)], bwidth = bwidth,
    digits = Inf, table = table
  )
  as.double(mapped)
}

#' States and their levels, as in eq5dsuite
#'
#' @param x For `toEQ5Dindex()`, levels in a data frame, matrix or vector; for `toEQ5Ddims()`,
#'   five-digit states. What is not a state of the EQ-5D-5L gives `NA`.
#' @param version `"3L"` or `"5L"`.
#' @param dim.names The names of the five dimensions' columns.
#' @param na.rm Whether a missing level is written as 0, and does not make the state `NA`.
#' @param quiet Not used: there are no messages.
#' @param append_index Whether to add the column `state`.
#' @return States as integers, or a data frame of levels.
#' @family functions of the eq5d package
#' @examples
#' toEQ5Dindex(toEQ5Ddims(c(13224, 21111)))
#' head(make_all_EQ_states("3L", append_index = TRUE))
#' @export
toEQ5Dindex <- function(x, dim.names = c("mo", "sc", "ua", "pd", "ad"), na.rm = FALSE,
                        quiet = FALSE) {
  if (is.null(dim(x))) {
    x <- rbind(x, deparse.level = 0)
  }
  if (!na.rm) {
    return(level_codes(suite_levels(x, dim.names, "5L")))
  }
  # The gaps are filled with two levels in turn, and are where the results differ.
  filled <- lapply(1:2, function(level) suite_levels(replace(x, is.na(x), level), dim.names, "5L"))
  level_codes(filled[[1]] * (filled[[1]] == filled[[2]]))
}

#' @rdname toEQ5Dindex
#' @export
toEQ5Ddims <- function(x, dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  levels <- complete_levels(list(x), "5L", TRUE)
  if (anyNA(levels)) {
    warning(counted(sum(is.na(levels[, 1])), "missing or invalid state"), " gave NA")
  }
  stats::setNames(as.data.frame(levels + 0), dim.names)
}

#' @rdname toEQ5Dindex
#' @export
make_all_EQ_states <- function(version = "5L", dim.names = c("mo", "sc", "ua", "pd", "ad"),
                               append_index = FALSE) {
  levels <- lapply(eq5d_instrument(toupper(version))$levels, seq_len)
  states <- stats::setNames(rev(expand.grid(levels, KEEP.OUT.ATTRS = FALSE)), dim.names)
  if (append_index) {
    states$state <- level_codes(as.matrix(states))
  }
  states
}

#' @rdname toEQ5Dindex
#' @export
make_all_EQ_indexes <- function(version = "5L", dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  level_codes(as.matrix(make_all_EQ_states(version, dim.names)))
}
# nolint end
