#' qolfast: health questionnaires to utilities
#'
#' Start with [score()], or with [eq5d()] if you have a script written for the eq5d package.
#' [value_sets()] lists the published value sets, and [qaly()] turns utilities into
#' quality-adjusted life years.
#'
#' @section What needs Python:
#' [score()], [eq5d()], [value_sets()], [qaly()], [cohort_qaly()] and the eq5d package's analyses
#' run in this package alone, under every published set. They read numbers, codes, factors and
#' labelled columns. Answers in words, recoding, your own value sets and the other functions go
#' through the Python package qolfast, which [setup_python()] installs.
#'
#' @section Which Python:
#' Python starts inside R at the first call that needs it. If reticulate is already running a
#' Python, that one is used. Otherwise it is the first of:
#'
#' 1. the environment variable `RETICULATE_PYTHON`;
#' 2. your call to `reticulate::use_python()` or `reticulate::use_virtualenv()`;
#' 3. the Python that [setup_python()] or `install.R` set up;
#' 4. `python3` or `python` on the `PATH`, if it has qolfast.
#'
#' @section Conditions:
#' Every error has the class `qolfast_error`, and most have one of these too.
#'
#' * `qolfast_invalid_state`: a cell is not a level or a state. Its fields are `row` (from 1),
#'   `column`, `value`, `cause` and `count`, the number of invalid rows.
#' * `qolfast_value_set_error`: a value set is malformed, or lacks what was asked of it.
#' * `qolfast_coding_error`: the numbers are not the instrument's levels.
#' * `qolfast_columns_not_found`, `qolfast_ambiguous_columns`: name the columns to use.
#' * `qolfast_data_error`: any of the above, or other data that cannot be used.
#' * `qolfast_usage_error`: an argument cannot be used.
#' * `qolfast_setup_error`: Python or a Python package is missing. The message has the remedy.
#'
#' With `errors = "na"`, invalid rows give one warning of class `qolfast_invalid_state_warning`,
#' with the same fields. Data that is probably wrong gives a `qolfast_coding_warning`,
#' `qolfast_columns_warning`, `qolfast_instrument_warning` or `qolfast_grouping_warning`.
#'
#' @useDynLib qolfast, .registration = TRUE, .fixes = "C_"
"_PACKAGE"
