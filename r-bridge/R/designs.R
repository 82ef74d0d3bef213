#' Design a valuation study
#'
#' Chooses the states for time trade-off (`design_states()`), the pairs for discrete choice
#' (`design_pairs()`), or the states for a multiplicative function (`design_mauf()`).
#' `design_efficiency()` rates a design, and `design_precision()` says how precise a sample makes
#' the value set.
#'
#' @param instrument The instrument's name.
#' @param states,pairs How many to choose. For `design_precision()`, the designs.
#' @param blocks,per_block How many blocks, of which a respondent gets one; and the states in each.
#' @param required,common Codes of states that must be in the design, and in every block.
#' @param implausible States to leave out: codes, or levels as in `list(mo = 5, ua = 1:2)`.
#' @param prior A value set, or its id, that is near the one expected.
#' @param theta The scale of the choices' errors, in utilities.
#' @param overlap How many dimensions are at the same level in both states of a pair.
#' @param markers How many marker states, or their codes.
#' @param seed By default it comes from R's generator, so [set.seed()] applies.
#' @param design A data frame of states or pairs, as these functions give.
#' @param respondents The size of the sample.
#' @param sigma,sigma_u The standard deviations of a response's error and of respondents' means.
#' @param constant Whether the model has one.
#' @return A design is a data frame. The other two give named numbers.
#' @seealso [fit_hybrid()] for the fits.
#' @examplesIf has_python()
#' design <- design_states("eq5d3l", states = 18, blocks = 2, seed = 1)
#' design_efficiency(design, "eq5d3l")
#' @export
design_states <- function(instrument = "eq5d5l", states, blocks = 1, required = NULL,
                          common = NULL, implausible = NULL, per_block = NULL, seed = NULL) {
  seed <- seed_from(seed)
  ask("public.call", name = "valuation.design_states", arguments = own_arguments())
}

#' @rdname design_states
#' @export
design_pairs <- function(instrument = "eq5d5l", pairs, blocks = 1, prior = NULL, theta = 0.25,
                         overlap = 0, implausible = NULL, seed = NULL) {
  seed <- seed_from(seed)
  ask("public.call", name = "valuation.design_pairs", arguments = own_arguments())
}

#' @rdname design_states
#' @export
design_mauf <- function(instrument = "hui3", markers = 3, prior = NULL, implausible = NULL,
                        seed = NULL) {
  seed <- seed_from(seed)
  ask("public.call", name = "valuation.design_mauf", arguments = own_arguments())
}

#' @rdname design_states
#' @export
design_efficiency <- function(design, instrument = "eq5d5l", prior = NULL, theta = 0.25) {
  figures <- ask("valuation.figures", name = "design_efficiency", arguments = own_arguments())
  unlist(figures)
}

#' @rdname design_states
#' @export
design_precision <- function(instrument = "eq5d5l", respondents, states = NULL, pairs = NULL,
                             sigma = 0.4, sigma_u = 0, prior = NULL, theta = 0.25,
                             constant = FALSE) {
  figures <- ask("valuation.figures", name = "design_precision", arguments = own_arguments())
  unlist(figures)
}
