#' Compare value sets
#'
#' @param value_sets A vector or list of ids, paths and value sets.
#' @param reference The set to compare the others with. By default every pair is compared.
#' @param states The states to compare on, as `x` in [score()]. By default every state, or a
#'   fixed random million where the instrument has more.
#' @inheritParams score
#' @return A data frame.
#' * `describe_value_sets()`: each set's range, mean, share below dead and dimension ranking.
#' * `dimension_ranking()`: what each dimension's worst level alone takes from full health.
#' * `compare_value_sets()`: correlations, and Bland and Altman's limits of agreement.
#' @family analyses
#' @examplesIf has_python()
#' sets <- c("eq5d5l-dk", "eq5d5l-nz")
#' describe_value_sets(sets)
#' compare_value_sets(sets)
#' @export
compare_value_sets <- function(value_sets, reference = NULL, states = NULL, columns = NULL,
                               missing = NULL) {
  ask("analysis.compare",
    value_sets = value_sets, reference = reference, states = states, columns = columns,
    missing = missing
  )
}

#' @rdname compare_value_sets
#' @export
describe_value_sets <- function(value_sets) {
  ask("analysis.describe", name = "describe_value_sets", value_sets = value_sets)
}

#' @rdname compare_value_sets
#' @export
dimension_ranking <- function(value_sets) {
  ask("analysis.describe", name = "dimension_ranking", value_sets = value_sets)
}
