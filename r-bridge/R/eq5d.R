# The names are those of the eq5d and eq5dsuite packages.
# nolint start: object_name_linter, object_length_linter.

#' Score EQ-5D with the arguments of the eq5d package
#'
#' A script written for `eq5d::eq5d()` runs with `library(qolfast)` in place of `library(eq5d)`.
#' As there, a missing level is an error unless `ignore.invalid` is set. For new code use
#' [score()], which does not round and gives `NA` for a missing state.
#'
#' Where the eq5d package's figures differ from a value set's paper, qolfast follows the paper,
#' or its corrected coefficients, and the notes of [value_set()] say so. With three digits, a
#' crosswalk gives its published table, whose last decimal can differ from the rounded [score()].
#'
#' @param scores A data frame or matrix with the columns `dimensions`, `five.digit` or (for DSU)
#'   `utility`; a vector of five-digit states; or one state's levels, named `MO`, `SC`, `UA`, `PD`
#'   and `AD`.
#' @param version `"3L"`, `"5L"` or `"Y3L"`.
#' @param type For 3L, `"TTO"`, `"VAS"` or `"RCW"` (reverse crosswalk); for 5L, `"VT"` or `"CW"`
#'   (crosswalk); for either, `"DSU"` (the NICE mapping to the other version). Y3L needs none.
#' @param country The country, as the eq5d package spells it.
#' @param ignore.invalid Whether an invalid or missing state gives `NA` and not an error.
#' @param ... `ignore.incomplete`, the old name of `ignore.invalid`. The arguments after `...` must
#'   be named in full.
#' @param digits Decimals to round to; `Inf` for no rounding.
#' @param dimensions,five.digit,utility The names of the five dimensions' columns, of the column
#'   of states, and of the column of index values to map.
#' @param method For `"RCW"`: `"VH"` (van Hout and Shaw) or `"EQ"` (EuroQol).
#' @param age,sex,bwidth For `"DSU"`: the name of a column, or the values. Age is in years, or a
#'   band from 1 to 5. The bandwidth applies to index values, and without that column it is 0.
#' @param table For `"DSU"`: the mapping table, as in [dsu()].
#' @return A double vector of utilities.
#' @family functions of the eq5d package
#' @examples
#' eq5d(c(MO = 1, SC = 3, UA = 2, PD = 2, AD = 4), version = "5L", type = "VT", country = "Denmark")
#' eq5d(c(11111, 12321, 12), "3L", "TTO", "UK", ignore.invalid = TRUE)
#' @export
eq5d <- function(scores, version = NULL, type = NULL, country = NULL, ignore.invalid = FALSE, ...,
                 digits = 3, dimensions = c("MO", "SC", "UA", "PD", "AD"), five.digit = "State",
                 utility = "Utility", method = "VH", age = "Age", sex = "Sex", bwidth = "bwidth",
                 table = NULL) {
  asked <- list(version, type, country, method, digits)
  if (!...length() && identical(asked, last_eq5d$asked)) {
    utilities <- eq5d_again(scores, dimensions, ignore.invalid)
    if (!is.null(utilities)) {
      return(utilities)
    }
  }
  call <- sys.call()
  as_eq5d_call(call, {
    ignore <- ignores_invalid(ignore.invalid, list(...))
    is_dsu <- identical(type, "DSU")
    chosen <- eq5d_columns(scores, list(dimensions, five.digit, if (is_dsu) utility))
    places <- eq5d_digits(digits, ignore)
    utilities <- if (is.na(places)) {
      rep(NA_real_, NROW(chosen$data[[1]]))
    } else if (is_dsu) {
      round(eq5d_dsu(chosen, version, country, age, sex, bwidth, table, ignore), places)
    } else {
      set <- rounded_set(eq5d_id(version, type, country, method), places)
      # "Y" is an old spelling, which may have to be warned of each time.
      last_eq5d$asked <- if (version != "Y") asked
      last_eq5d$scorer <- set$scorer
      score_rounded(chosen, set, ignore, call)
    }
    eq5d_result(utilities, scores, chosen, ignore)
  })
}

# Valid states, laid out as they were in the last call; NULL for any others.
eq5d_again <- function(scores, dimensions, ignore) {
  if (is.list(scores)) {
    utilities <- if (.row_names_info(scores) < 0) {
      .Call(C_score_again, scores, last_eq5d$scorer, dimensions, NULL, NULL)
    }
    if (!anyNA(utilities) || isTRUE(ignore)) utilities
  } else if (is.null(names(scores)) || identical(names(scores), eq5d_dimensions)) {
    utilities <- .Call(C_score_again, scores, last_eq5d$scorer, NULL, NULL, NULL)
    if (!anyNA(utilities)) utilities
  }
}

eq5d_result <- function(utilities, scores, chosen, ignore) {
  if (!ignore) {
    refuse_missing(utilities)
  }
  # As in the eq5d package, a lone state with no value gives the plain NA.
  if (identical(utilities, NA_real_) && !is.data.frame(scores)) {
    utilities <- NA
  }
  if (length(chosen$names)) {
    names(utilities) <- chosen$names
  }
  utilities
}

last_eq5d <- new.env(parent = emptyenv())
eq5d_dimensions <- c("MO", "SC", "UA", "PD", "AD")

ignores_invalid <- function(ignore, others = list()) {
  unknown <- setdiff(names(others), c("", "ignore.incomplete"))
  if (length(unknown)) {
    usage_error("unknown argument: ", toString(unknown))
  }
  if (!is.null(others$ignore.incomplete) && isFALSE(ignore)) {
    ignore <- others$ignore.incomplete
  }
  if (!isTRUE(ignore) && !isFALSE(ignore)) {
    usage_error("ignore.invalid must be TRUE or FALSE")
  }
  ignore
}

eq5d_digits <- function(digits, ignore) {
  places <- if (is.null(digits)) 3 else if (length(digits) == 1) as_numbers(digits) else NA
  if (is.na(places)) {
    (if (ignore) warning else usage_error)("digits must be one number")
  }
  places
}

# Conditions name the user's own call. One who ignores invalid states is not warned of them.
as_eq5d_call <- function(call, expression) {
  withCallingHandlers(
    expression,
    qolfast_invalid_state_warning = function(warning) invokeRestart("muffleWarning"),
    qolfast_nothing_scored_warning = function(warning) invokeRestart("muffleWarning"),
    # "UK" means in the eq5d package what it means in the DSU's tables.
    qolfast_mapping_warning = function(warning) invokeRestart("muffleWarning"),
    qolfast_error = function(error) {
      error$call <- call
      stop(error)
    }
  )
}

refuse_rows <- function(bad, cause, said = cause) {
  if (any(bad)) {
    row <- which(bad)[1]
    fail(
      sprintf("row %.0f %s. With ignore.invalid = TRUE it gives NA", row, said),
      c("qolfast_invalid_state", "qolfast_data_error"),
      row = row, cause = cause, count = sum(bad)
    )
  }
}

refuse_missing <- function(utilities) {
  refuse_rows(is.na(unname(utilities)), "is missing", "has a missing value")
}

# The data as a table, its columns to read (NULL to find them by name), and the result's names.
eq5d_columns <- function(scores, choices) {
  if (is.data.frame(scores) || is.matrix(scores)) {
    present <- function(names) length(names) && all(names %in% colnames(scores))
    # Where the user gave names and none is there, that is an error and no cause to guess.
    given <- setdiff(choices, list(eq5d_dimensions, "State", "Utility", NULL))
    columns <- unname(Find(present, choices, nomatch = if (length(given)) given[[1]]))
    named <- is.matrix(scores) || .row_names_info(scores) > 0
    # As a data frame, a matrix whose columns have other names is refused, not read by position.
    data <- if (is.matrix(scores)) as.data.frame(scores) else scores
    return(list(data = data, columns = columns, names = if (named) rownames(scores)))
  }
  if (is_eq5d_record(scores)) {
    return(list(data = as.list(scores)))
  }
  # In a table, so that five numbers are five states and not one state's levels.
  values <- if (is.list(scores)) unlist(scores) else scores
  list(data = list(scores = values), columns = "scores", names = names(scores))
}

is_eq5d_record <- function(scores) {
  length(scores) == 5 && setequal(toupper(names(scores)), eq5d_dimensions)
}

rounded_sets <- new.env(parent = emptyenv())

# round() costs far more than scoring, so it is applied to the set and not to every row.
rounded_set <- function(id, digits) {
  key <- paste0(id, "_", digits)
  if (is.null(rounded_sets[[key]])) {
    is_published <- file.exists(tables_path(key))
    values <- if (is_published) read_tables(key)[[1]] else round(read_tables(id)[[1]], digits)
    scorer <- new_scorer(instrument_of(id), list(values))
    rounded_sets[[key]] <- list(id = id, values = values, scorer = scorer)
  }
  rounded_sets[[key]]
}

score_rounded <- function(chosen, set, ignore, call) {
  plainly(
    score_plain(
      chosen$data, set$scorer, instrument_of(set$id), chosen$columns, NULL,
      if (ignore) "quiet" else "raise"
    ),
    score(chosen$data, ask("sets.with_values", value_set = set$id, values = set$values),
      columns = chosen$columns, errors = if (ignore) "na" else "raise"
    ),
    call
  )
}

#' Score one version of the EQ-5D
#'
#' The eq5d package's functions for one state, and eq5dsuite's for many. `eq5d3l()`, `eq5d5l()` and
#' `eq5dy3l()` are in both. They act as eq5d's on one state whose levels are named `MO`, `SC`, `UA`,
#' `PD` and `AD`, in capitals. On anything else they act as eq5dsuite's: `country` comes second,
#' nothing is rounded, and an invalid state gives `NA`.
#'
#' @param scores One state's named levels. For `eq5dmap()`, that or an index value.
#' @param x States as codes, or a data frame or matrix with the columns `dim.names`.
#' @param country A country as the eq5d package spells it. Where `x` is given, one or more of
#'   eq5dsuite's codes, such as `"DK"` or `"DE_VAS"`; several give a column for each.
#' @param dim.names The names of the five columns, in any letter case.
#' @param version `"3L"` or `"5L"`: what the data is.
#' @param age,sex,bwidth As in [eq5d()].
#' @param male 1 for a man and 0 for a woman. It and `age` may name columns of `x`.
#' @inheritParams eq5d
#' @return Utilities. `eq5dcw()` and `eqxw()` crosswalk 5L states, `eq5drcw()` and `eqxwr()` 3L
#'   states. `eq5dmap()` and `eqxw_UK()` use the mapping of [dsu()], which needs Python.
#' @family functions of the eq5d package
#' @examples
#' eq5d5l(c(MO = 1, SC = 3, UA = 2, PD = 2, AD = 4), "Denmark")
#' eq5d5l(c(13224, 11111), c("DK", "NZ"))
#' eqxw(13224, "UK")
#' @export
eq5d3l <- function(scores, type = "TTO", country = "UK", digits = 3, x = scores,
                   dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  if (!missing(scores) && missing(dim.names) && is_one_named_state(scores)) {
    check_3l_type(type, sys.call())
    return(unname(eq5d(scores, "3L", type, country, digits = digits)))
  }
  if (!missing(type) && any(type %in% c("TTO", "VAS"))) {
    usage_error(
      "scores must be one state, with the names MO, SC, UA, PD and AD. For many, use eq5d()"
    )
  }
  if (missing(type)) {
    return(suite_scores(x, if (!missing(country)) country, dim.names, "eq5d3l"))
  }
  suite_scores(x, type, if (missing(country)) dim.names else country, "eq5d3l")
}

check_3l_type <- function(type, call) {
  if (!isTRUE(type %in% c("TTO", "VAS"))) {
    usage_error("type must be TTO or VAS", call = call)
  }
}

is_one_named_state <- function(scores) {
  all(eq5d_dimensions %in% names(scores)) && length(scores) == 5 && all(lengths(scores) == 1)
}

one_state <- function(scores, ...) {
  if (!is_one_named_state(scores)) {
    usage_error(
      "scores must be one state, with the names MO, SC, UA, PD and AD", call = sys.call(-1)
    )
  }
  unname(eq5d(scores, ...))
}

#' @rdname eq5d3l
#' @export
eq5d5l <- function(scores, country = "England", digits = 3, x = scores,
                   dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  if (!missing(scores) && missing(dim.names) && is_one_named_state(scores)) {
    return(unname(eq5d(scores, "5L", "VT", country, digits = digits)))
  }
  names <- if (is.character(digits)) digits else dim.names # eq5dsuite's third argument
  suite_scores(x, if (!missing(country)) country, names, "eq5d5l")
}

#' @rdname eq5d3l
#' @export
eq5dy3l <- function(scores, country = NULL, digits = 3, x = scores,
                    dim.names = c("mo", "sc", "ua", "pd", "ad")) {
  if (!missing(scores) && missing(dim.names) && is_one_named_state(scores)) {
    return(unname(eq5d(scores, "Y3L", country = country, digits = digits)))
  }
  suite_scores(x, country, if (is.character(digits)) digits else dim.names, "eq5dy3l")
}

#' @rdname eq5d3l
#' @export
eq5dy <- function(scores, country = NULL) {
  old_spelling("eq5dy()", "eq5dy3l()")
  one_state(scores, "Y3L", country = country)
}

#' @rdname eq5d3l
#' @export
eq5dcw <- function(scores, country = "UK") {
  one_state(scores, "5L", "CW", country)
}

#' @rdname eq5d3l
#' @export
eq5drcw <- function(scores, country = "UK", method = "VH", digits = 3) {
  one_state(scores, "3L", "RCW", country, method = method, digits = digits)
}

#' @rdname eq5d3l
#' @export
eq5dmap <- function(scores, country, version, age, sex, bwidth = 0, digits = 3, table = NULL) {
  tryCatch(
    unname(eq5d(scores, version, "DSU", country,
      age = age, sex = sex, bwidth = bwidth, digits = digits, table = table
    )),
    qolfast_invalid_state = function(error) {
      # The mean of no states, as in the eq5d package.
      is_alone <- length(scores) == 1 && bwidth > 0 && grepl("wider bandwidth", error$cause)
      if (is_alone) NaN else stop(error)
    }
  )
}
# nolint end
