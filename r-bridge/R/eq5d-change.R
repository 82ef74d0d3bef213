# The names are those of the eq5d and eq5dsuite packages.
# nolint start: object_name_linter, object_length_linter.

# The two visits that are compared: those given, a factor's, or else the two in the order met.
two_visits <- function(times, before, after) {
  met <- if (is.factor(times)) levels(droplevels(times)) else unique(times[!is.na(times)])
  given <- c(as.character(before), as.character(after))
  if (!all(given %in% as.character(met))) {
    usage_error("pre.level and post.level must be among ", toString(met), call = NULL)
  }
  if (length(given) == 2) {
    return(given)
  }
  if (length(met) != 2) {
    usage_error("there are ", length(met), " visits: give pre.level and post.level", call = NULL)
  }
  if (length(given)) {
    other <- setdiff(as.character(met), given)
    return(if (is.null(before)) c(other, given) else c(given, other))
  }
  backwards <- grepl("^(pre|base|before)", tolower(met[2])) ||
    (!is.character(met) && met[1] > met[2])
  if (backwards && !is.factor(times)) {
    warning(
      quoted(as.character(met[1])),
      " comes first in the data, and is taken for the earlier visit. ",
      "Give pre.level and post.level",
      call. = FALSE
    )
  }
  as.character(met)
}

# From `states ~ visit | id`: the levels before and after, a row for each person.
formula_levels <- function(formula, data, version, ignore, dimensions, id, visits, duplicates) {
  if (length(formula) != 3 || !is.data.frame(data)) {
    usage_error("give a formula such as state ~ visit | id, and `data`", call = NULL)
  }
  warn_if_grouped(data)
  columns <- all.vars(formula[[2]])
  keys <- c(all.vars(formula[[3]]), id)[1:2]
  if (!length(columns) %in% c(1, 5) || !all(c(columns, keys) %in% names(data))) {
    usage_error(
      "the formula must name one column of states or five of levels, the visit and the id, among ",
      toString(names(data)),
      call = NULL
    )
  }
  columns <- in_code_order(columns, dimensions)
  ids <- data[[keys[2]]]
  rows <- lapply(two_visits(data[[keys[1]]], visits[[1]], visits[[2]]), function(visit) {
    rows <- which(as.character(data[[keys[1]]]) == visit)
    again <- duplicated(ids[rows], fromLast = duplicates == "last")
    if (any(again) && duplicates == "error") {
      data_error(keys[2], " ", ids[rows][again][1], " has more than one row for ", visit)
    }
    rows <- rows[!again]
    if (duplicates == "error") rows else rows[order(ids[rows])]
  })
  people <- unique(ids[unlist(rows)])
  lapply(rows, function(rows) {
    complete_levels(
      lapply(as.list(data)[columns], `[`, rows[match(people, ids[rows])]), version, ignore
    )
  })
}

in_code_order <- function(columns, dimensions) {
  if (length(columns) == 5 && !is.null(dimensions)) {
    if (!setequal(names(dimensions), eq5d_dimensions) || !setequal(dimensions, columns)) {
      usage_error(
        "dimensions must give the formula's column for each of MO, SC, UA, PD and AD", call = NULL
      )
    }
    columns <- dimensions[eq5d_dimensions]
  } else if (setequal(toupper(columns), eq5d_dimensions)) {
    columns <- columns[match(eq5d_dimensions, toupper(columns))]
  }
  columns
}

paired_levels <- function(pre, post, version, ignore, dimensions, data, visits, id = NULL,
                          duplicates = "error") {
  eq5d_version(version)
  if (inherits(pre, "formula")) {
    return(formula_levels(pre, data, version, ignore, dimensions, id, visits, duplicates))
  }
  pair <- lapply(list(pre, post), pooled_levels, version, ignore, dimensions)
  if (nrow(pair[[1]]) != nrow(pair[[2]])) {
    data_error("pre has ", counted(nrow(pair[[1]]), "state"), " and post has ", nrow(pair[[2]]))
  }
  pair
}

change_classes <- c("No change", "Improve", "Worsen", "Mixed change", "No problems")

# Each person's class over the `dimensions`; NA if either state is.
classify_change <- function(pair, no_problems, dimensions = 1:5) {
  before <- pair[[1]][, dimensions, drop = FALSE]
  after <- pair[[2]][, dimensions, drop = FALSE]
  class <- 1 + (rowSums(after < before) > 0) + 2 * (rowSums(after > before) > 0)
  change_classes[class + 4 * (no_problems & rowSums(before + after > 2) == 0)]
}

count_changes <- function(classes, no_problems, totals) {
  counts <- vapply(
    change_classes[seq_len(4 + no_problems)], function(class) sum(classes %in% class), 0
  )
  percent <- function(counts) round(100 * (counts / sum(counts)), 1)
  shares <- percent(counts)
  if (totals && no_problems) {
    parts <- c("Total with problems" = sum(counts[1:4]), counts[5])
    shares <- c(percent(counts[1:4]), percent(parts))
    counts <- c(counts[1:4], parts)
  } else if (totals) {
    shares <- c(shares, sum(shares))
    counts <- c(counts, Total = sum(counts))
  }
  data.frame(Number = unname(counts), Percent = unname(shares), row.names = names(counts))
}

#' Change between two visits, as in the eq5d package
#'
#' These have the eq5d package's arguments and shapes, and need no Python. For more visits, groups
#' or other instruments, see [pareto_change()].
#'
#' @param pre,post The same people's states before and after: data frames with the columns `MO`,
#'   `SC`, `UA`, `PD` and `AD`, or five-digit states. Or `pre` is a formula over `data`, such as
#'   `state ~ visit | id` or `MO + SC + UA + PD + AD ~ visit | id`.
#' @param data A data frame with a row for each person and visit.
#' @param id The column of ids, if the formula has none.
#' @param pre.level,post.level The two visits. By default a factor's levels, or else the two in the
#'   order in which they first appear.
#' @param duplicates Whether a second row for a person and visit is an error, or which is kept.
#' @param no.problems Whether full health at both visits is a class of its own.
#' @param totals Whether to add a row of totals.
#' @param by.dimension Whether to give a result for each dimension.
#' @param summary Whether to count the classes, or to give each person's.
#' @param dimensions The names of the five dimensions' columns; with a formula, named by dimension.
#' @param type,country The value set that ranks the states, as in [eq5d()].
#' @param ps_out The result of `ps()`, or a named list of them.
#' @inheritParams eq5dds
#' @return
#' * `pchc()`: the `Number` and `Percent` in each class of the Paretian classification.
#' * `ps()`: a list with each dimension's probability of superiority. `table_ps()` makes it a table.
#' * `hpg()`: each person's rank before (`Pre`) and after (`Post`) among all states, and class.
#' @family functions of the eq5d package
#' @examples
#' before <- c(21131, 11111, 12211)
#' after <- c(11121, 11111, 11213)
#' pchc(before, after, "3L")
#' table_ps(ps(before, after, "3L"))
#' hpg(before, after, "UK", "3L", "TTO")
#' @export
pchc <- function(pre, post = NULL, version = NULL, id = NULL, pre.level = NULL, post.level = NULL,
                 duplicates = c("error", "first", "last"), no.problems = TRUE, totals = TRUE,
                 by.dimension = FALSE, ignore.invalid = TRUE, dimensions = NULL, summary = TRUE,
                 data = NULL) {
  pair <- paired_levels(
    pre, post, version, ignore.invalid, dimensions, data, list(pre.level, post.level), id,
    match.arg(duplicates)
  )
  if (!summary && !missing(totals) && totals) {
    warning("there are no totals with summary = FALSE")
  }
  over <- function(dimensions) {
    classes <- classify_change(pair, no.problems, dimensions)
    if (!summary) {
      return(classes)
    }
    counts <- count_changes(classes, no.problems, totals)
    counts[length(dimensions) > 1 | rownames(counts) != "Mixed change", ]
  }
  if (by.dimension) sapply(eq5d_dimensions, over, simplify = FALSE) else over(eq5d_dimensions)
}

#' @rdname pchc
#' @export
ps <- function(pre, post = NULL, version = NULL, ignore.invalid = TRUE, dimensions = NULL,
               digits = 2, pre.level = NULL, post.level = NULL, data = NULL) {
  pair <- paired_levels(
    pre, post, version, ignore.invalid, dimensions, data, list(pre.level, post.level)
  )
  wins <- (sign(pair[[1]] - pair[[2]]) + 1) / 2
  as.list(round_to(colSums(wins, na.rm = TRUE) / colSums(!is.na(wins)), digits))
}

#' @rdname pchc
#' @export
table_ps <- function(ps_out, digits = 2) {
  is_named_list <- is.list(ps_out) && length(names(ps_out)) && all(nzchar(names(ps_out)))
  if (is_named_list && all(vapply(ps_out, is.list, NA))) {
    return(lapply(ps_out, table_ps, digits))
  }
  if (!is_named_list || !all(vapply(ps_out, is.numeric, NA) & lengths(ps_out) == 1)) {
    usage_error("ps_out must be the result of ps(), or a named list of them")
  }
  data.frame(Dimension = names(ps_out), PS = round(unlist(ps_out, use.names = FALSE), digits))
}

#' @rdname pchc
#' @export
hpg <- function(pre, post = NULL, country = NULL, version = NULL, type = NULL,
                ignore.invalid = TRUE, dimensions = NULL, pre.level = NULL, post.level = NULL,
                no.problems = TRUE, data = NULL) {
  pair <- paired_levels(
    pre, post, version, ignore.invalid, dimensions, data, list(pre.level, post.level)
  )
  states <- as.integer(get_all_health_states(version))
  ranks <- rank(-eq5d(states, version, type, country), ties.method = "min")
  rank_of <- function(levels) ranks[match(level_codes(levels), states)]
  data.frame(
    Pre = rank_of(pair[[1]]), Post = rank_of(pair[[2]]), PCHC = classify_change(pair, no.problems)
  )
}
# nolint end
