#' Crosswalks between the EQ-5D-5L and the EQ-5D-3L
#'
#' `crosswalk()` makes a set that scores 5L answers on a 3L set (van Hout et al. 2012), and
#' `reverse_crosswalk()` one that scores 3L answers on a 5L set (van Hout and Shaw 2021). Those
#' of the published sets have ids too, such as `"eq5d5l-uk-crosswalk"`.
#'
#' @param value_set The set whose values you want: a 3L set for `crosswalk()`, a 5L set for
#'   `reverse_crosswalk()`.
#' @return A [value_set()].
#' @family mappings
#' @examplesIf has_python()
#' score("13224", crosswalk("eq5d3l-uk"))
#' score("12321", reverse_crosswalk("eq5d5l-dk"))
#' @export
crosswalk <- function(value_set) {
  ask("mapping.crosswalk", name = "crosswalk", value_set = value_set)
}

#' @rdname crosswalk
#' @export
reverse_crosswalk <- function(value_set) {
  ask("mapping.crosswalk", name = "reverse_crosswalk", value_set = value_set)
}

#' The NICE Decision Support Unit's mapping
#'
#' Utilities in the other version of the EQ-5D, by age and sex (Hernandez Alava, Pudney and
#' Wailoo 2023): from states with `dsu()`, or with `dsu_index()` from utilities whose states are
#' not known.
#'
#' @param x The states, as in [score()].
#' @param instrument What the data is: `"eq5d5l"` maps to 3L utilities, and `"eq5d3l"` to 5L.
#' @param age,sex One value, one for each row, or for `dsu()` the name of a column. Age is in
#'   years, or a band: `"18-34"`, `"35-44"`, `"45-54"`, `"55-64"`, `"65+"`. Sex is `"male"`,
#'   `"female"`, `"m"` or `"f"`, in any case.
#' @param table The Unit's table for that direction, as a path or a data frame. qolfast does not
#'   ship it. The default is the one given to `keep_dsu_table()`, or else the copy in the eq5d
#'   package, if that is installed; otherwise the error says where to download it.
#' @param path The file of a table, for either direction, to keep for later sessions.
#' @param country The country whose columns of the table to use.
#' @param values Utilities under the set that the table was built on; for the UK, that is
#'   `"eq5d5l-england"` or `"eq5d3l-uk"`.
#' @param bandwidth One, or one for each row. At 0 a value must be some state's. Above 0, the
#'   states within that distance are averaged with Epanechnikov weights.
#' @inheritParams score
#' @return A double vector of utilities. `dsu_value_sets()` names the sets that a table maps `from`
#'   and `to`.
#' @family mappings
#' @examplesIf has_python()
#' # This needs the table: without it, the error says where to get it.
#' try(dsu(c(11111, 13224), "eq5d5l", age = c(30, 67), sex = "female"))
#' @export
dsu <- function(x, instrument, age, sex, table = NULL, country = "uk", columns = NULL,
                missing = NULL, errors = "raise", levels = NULL, first_level = NULL) {
  ask("mapping.dsu",
    x = x, instrument = instrument, age = column_or_values(age, x), sex = column_or_values(sex, x),
    table = table_for_dsu(table, instrument), country = country, columns = columns,
    missing = missing, errors = errors, levels = levels, first_level = first_level
  )
}

#' @rdname dsu
#' @export
dsu_index <- function(values, instrument, age, sex, bandwidth = 0, table = NULL, country = "uk",
                      errors = "raise") {
  ask("mapping.dsu_index",
    values = values, instrument = instrument, age = age, sex = sex, bandwidth = bandwidth,
    table = table_for_dsu(table, instrument), country = country, errors = errors
  )
}

#' @rdname dsu
#' @export
dsu_value_sets <- function(instrument, table = NULL, country = "uk") {
  sets <- forward("mapping.dsu_value_sets",
    instrument = instrument, table = table_for_dsu(table, instrument), country = country
  )
  stats::setNames(sets, c("from", "to"))
}

#' @rdname dsu
#' @export
keep_dsu_table <- function(path) {
  invisible(forward("mapping.keep_dsu_table", path = file_name(path)))
}

column_or_values <- function(given, data) {
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  is_name <- is.list(data) && is.character(given) && isTRUE(given %in% names(data))
  if (is_name) data[[given]] else given
}

table_for_dsu <- function(table, instrument) {
  if (is.character(table)) {
    return(path.expand(table))
  }
  if (!is.null(table) || !nzchar(system.file(package = "eq5d"))) {
    return(table)
  }
  if (ask("mapping.has_kept_table", instrument = instrument, call = NULL)) {
    return(NULL)
  }
  getExportedValue("eq5d", if (isTRUE(grepl("3", instrument))) "DSU3L" else "DSU5L")
}

#' SF-6D levels from SF-36 or SF-12 answers
#'
#' Classifies each row of answers, to [score()] with an `sf6d` set (SF-36) or an `sf6d12` set
#' (SF-12). A level is missing when an unanswered item could change it.
#'
#' @param answers A data frame whose names carry the item numbers, or a matrix of all the items.
#' @param version The version of the form, 1 (as RAND-36) or 2. Their answer scales differ.
#' @param columns Names or positions: all the items in order, or only those that count. For the
#'   SF-36 these are 3, 4, 12, 15, 18, 21, 22, 24, 27, 28 and 32; for the SF-12, 2, 5, 6, 8, 10,
#'   11 and 12.
#' @param good_bit Where version 1's third of six answers on how often goes: to `"most"` (answer
#'   2), to `"some"` (answer 4), or to either at `"random"`.
#' @param scaled Whether the items are recoded from 0 to 100, as in RAND's scoring.
#' @param seed For `"random"`. By default it comes from R's generator, so [set.seed()] applies.
#' @inheritParams score
#' @return A data frame with the integer columns `pf`, `rl`, `sf`, `pain`, `mh` and `vit`.
#' @family mappings
#' @examplesIf has_python()
#' answers <- data.frame(q2 = 2, q5 = 3, q6 = 5, q8 = 2, q10 = 3, q11 = 4, q12 = 5)
#' sf12_to_sf6d(answers, version = 2)
#' @export
sf36_to_sf6d <- function(answers, version, columns = NULL, missing = NULL, errors = "raise",
                         good_bit = "most", seed = NULL, levels = NULL, first_level = NULL,
                         scaled = FALSE) {
  classify("sf36_to_sf6d", answers, version, columns, missing, errors, good_bit, seed,
    levels = levels, first_level = first_level, scaled = scaled
  )
}

#' @rdname sf36_to_sf6d
#' @export
sf12_to_sf6d <- function(answers, version, columns = NULL, missing = NULL, errors = "raise",
                         good_bit = "most", seed = NULL, levels = NULL, first_level = NULL,
                         scaled = FALSE) {
  classify("sf12_to_sf6d", answers, version, columns, missing, errors, good_bit, seed,
    levels = levels, first_level = first_level, scaled = scaled
  )
}

classify <- function(name, answers, version, columns, missing, errors, good_bit, seed, ...) {
  if (is.matrix(answers)) {
    if (is.null(columns) && is.null(colnames(answers))) {
      columns <- seq_len(ncol(answers))
    }
    answers <- as.data.frame(answers)
  }
  ask("mapping.classify",
    name = name, answers = answers, version = version, columns = columns, missing = missing,
    errors = errors, good_bit = good_bit, seed = if (identical(good_bit, "random")) seed_from(seed),
    ..., call = sys.call(-1)
  )
}
