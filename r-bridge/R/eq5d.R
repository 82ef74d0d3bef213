#' Score EQ-5D with the arguments of the eq5d package
#'
#' A script written for `eq5d::eq5d()` runs with `library(qolfast)` in place of `library(eq5d)`.
#' As there, a missing level is an error unless `ignore.invalid` is set. For new code use
#' [score()], which does not round and gives `NA` for a missing state.
#'
#' Where the eq5d package's figures differ from a value set's paper, qolfast follows the paper,
#' and the notes of [value_set()] say so.
#'
#' @param scores A data frame or matrix with the columns `dimensions`, `five.digit` or (for DSU)
#'   `utility`; a vector of five-digit states; or one state's levels, named `MO`, `SC`, `UA`, `PD`
#'   and `AD`.
#' @param version `"3L"`, `"5L"` or `"Y3L"`.
#' @param type For 3L, `"TTO"`, `"VAS"` or `"RCW"` (reverse crosswalk); for 5L, `"VT"` or `"CW"`
#'   (crosswalk); for either, `"DSU"` (the NICE mapping to the other version). Y3L needs none.
#' @param country The country, as the eq5d package spells it.
#' @param ignore.invalid Whether an invalid or missing state gives `NA` and not an error.
#' @param ... Nothing: the arguments after it must be named in full.
#' @param digits Decimals to round to; `Inf` for no rounding.
#' @param dimensions,five.digit,utility The names of the five dimensions' columns, of the column
#'   of states, and of the column of index values to map.
#' @param method For `"RCW"`: `"VH"` (van Hout and Shaw) or `"EQ"` (EuroQol).
#' @param age,sex,bwidth For `"DSU"`: the name of a column, or the values. Age is in years, or a
#'   band from 1 to 5. The bandwidth applies to index values, and without that column it is 0.
#' @param table For `"DSU"`: the mapping table, as in [dsu()].
#' @return A double vector of utilities.
#' @examples
#' eq5d(c(MO = 1, SC = 3, UA = 2, PD = 2, AD = 4), version = "5L", type = "VT", country = "Denmark")
#' eq5d(c(11111, 12321, 12), "3L", "TTO", "UK", ignore.invalid = TRUE)
#' @export
eq5d <- function(scores, version = NULL, type = NULL, country = NULL,
                 ignore.invalid = FALSE, # nolint: object_name_linter. The eq5d package's name.
                 ..., digits = 3, dimensions = c("MO", "SC", "UA", "PD", "AD"),
                 five.digit = "State", # nolint: object_name_linter. The eq5d package's name.
                 utility = "Utility", method = "VH", age = "Age", sex = "Sex", bwidth = "bwidth",
                 table = NULL) {
  check_eq5d_options(list(...), ignore.invalid, digits, sys.call())
  errors <- if (ignore.invalid) "na" else "raise"
  chosen <- eq5d_columns(scores, list(dimensions, five.digit, if (identical(type, "DSU")) utility))
  utilities <- as_eq5d_call(sys.call(), if (identical(type, "DSU")) {
    round(eq5d_dsu(chosen, version, country, age, sex, bwidth, table, errors), digits)
  } else {
    id <- ask("sets.eq5d_id", version = version, type = type, country = country, method = method)
    score(chosen$data, rounded_set(id, digits), columns = chosen$columns, errors = errors)
  })
  if (!ignore.invalid) {
    refuse_missing(utilities, sys.call())
  }
  if (length(chosen$names)) {
    names(utilities) <- chosen$names
  }
  utilities
}

check_eq5d_options <- function(others, ignore, digits, call) {
  if (length(others)) {
    usage_error("unknown argument: ", toString(names(others)), call = call)
  }
  if (!isTRUE(ignore) && !isFALSE(ignore)) {
    usage_error("ignore.invalid must be TRUE or FALSE", call = call)
  }
  if (!is.numeric(digits) || length(digits) != 1 || is.na(digits)) {
    usage_error("digits must be one number", call = call)
  }
}

# Conditions name the user's own call. One who ignores invalid states is not warned of them.
as_eq5d_call <- function(call, expression) {
  withCallingHandlers(
    expression,
    qolfast_invalid_state_warning = function(warning) invokeRestart("muffleWarning"),
    qolfast_nothing_scored_warning = function(warning) invokeRestart("muffleWarning"),
    qolfast_error = function(error) {
      error$call <- call
      stop(error)
    }
  )
}

refuse_missing <- function(utilities, call) {
  if (anyNA(utilities)) {
    rows <- which(is.na(utilities))
    fail(
      sprintf("row %.0f has a missing value. With ignore.invalid = TRUE it gives NA", rows[1]),
      c("qolfast_invalid_state", "qolfast_data_error"),
      row = rows[1], cause = "is missing", count = length(rows), call = call
    )
  }
}

eq5d_dimensions <- c("MO", "SC", "UA", "PD", "AD")

# The data as a table, its columns to read (NULL to find them by name), and the result's names.
eq5d_columns <- function(scores, choices) {
  if (is.data.frame(scores) || is.matrix(scores)) {
    present <- function(names) length(names) && all(names %in% colnames(scores))
    # Where the user gave names and none is there, that is an error and no cause to guess.
    given <- setdiff(choices, list(eq5d_dimensions, "State", "Utility", NULL))
    columns <- unname(Find(present, choices, nomatch = if (length(given)) given[[1]]))
    named <- is.matrix(scores) || .row_names_info(scores) > 0
    return(list(data = scores, columns = columns, names = if (named) rownames(scores)))
  }
  if (length(scores) == 5 && setequal(toupper(names(scores)), eq5d_dimensions)) {
    return(list(data = as.list(scores)))
  }
  # In a table, so that five numbers are five states and not one state's levels.
  values <- if (is.list(scores)) unlist(scores) else scores
  list(data = list(scores = values), columns = "scores", names = names(scores))
}

rounded_sets <- new.env(parent = emptyenv())

# round() costs far more than scoring, so it is applied to the set and not to every row.
rounded_set <- function(id, digits) {
  key <- paste(id, digits)
  if (is.null(rounded_sets[[key]])) {
    values <- round(state_values(id), digits)
    rounded_sets[[key]] <- ask("sets.with_values", value_set = id, values = values)
  }
  rounded_sets[[key]]
}

eq5d_dsu <- function(chosen, version, country, age, sex, bwidth, table, errors) {
  if (!isTRUE(version %in% c("3L", "5L"))) {
    usage_error("the DSU mapping is from version \"3L\" or \"5L\"")
  }
  if (is.null(country)) {
    usage_error("the DSU mapping needs a country")
  }
  data <- if (is.matrix(chosen$data)) as.data.frame(chosen$data) else chosen$data
  given <- function(x) column_or_values(x, data)
  if (identical(given(age), "Age") || identical(given(sex), "Sex")) {
    usage_error("the DSU mapping needs age and sex, as columns or as values")
  }
  shared <- list(
    instrument = paste0("eq5d", version), age = band_labels(given(age)), sex = given(sex),
    table = table, country = country, errors = errors
  )
  # Index values are at most 1, and states at least 11111.
  values <- if (length(chosen$columns) == 1) data[[chosen$columns]]
  if (is.null(values) || any(as_numbers(values) >= 11111, na.rm = TRUE)) {
    return(do.call(dsu, c(list(data, columns = chosen$columns), shared)))
  }
  bandwidth <- if (identical(given(bwidth), "bwidth")) 0 else given(bwidth)
  do.call(dsu_index, c(list(values, bandwidth = bandwidth), shared))
}

as_numbers <- function(x) {
  suppressWarnings(as.numeric(if (is.factor(x)) as.character(x) else x))
}

# The eq5d package takes 1 to 5 for the DSU's age bands.
band_labels <- function(age) {
  band <- match(as_numbers(age), 1:5)
  if (all(is.na(band))) {
    return(age)
  }
  ifelse(is.na(band), as.character(age), c("18-34", "35-44", "45-54", "55-64", "65+")[band])
}
