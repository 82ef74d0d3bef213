#' A trial's report
#'
#' Writes the tables and plots of a trial as one self-contained HTML page. Complete cases, multiple
#' imputation and the mixed model are all shown; `impute` and `model` choose the headline.
#'
#' @param data A data frame with a row for each patient and visit, or the path of a file.
#' @param output,workbook The page to write, or `NULL` for none; and an Excel file of the tables.
#' @param id,time,group The names of the columns that hold the patient, the visit and the arm.
#' @param title The page's.
#' @param utility The column of ready-made utilities, in place of answers; for a wide table, one for
#'   each visit.
#' @param compare Further value sets, to show the results under.
#' @param visits The visits to use, in order.
#' @param years The visits' times, in `unit`, or their column. By default their names give them.
#' @param imputations,seed For multiple imputation: how many data sets, and the seed.
#' @param vas,vas_missing The column of the VAS, and its codes for no answer.
#' @param missing Codes that mean no answer.
#' @param shape,item,answer `"long"`, or as in [by_visit()].
#' @param form,scaled,good_bit For SF-36 or SF-12 items: their form, such as `"sf12v2"`, and as in
#'   [sf36_to_sf6d()].
#' @param dsu,dsu_table,country,age,sex,sex_codes For the mapping of [dsu()]: the instrument
#'   of the answers, the table, its country, the columns of age and sex, and the sex of each code,
#'   as in `c("1" = "m", "2" = "f")`.
#' @param sheet,encoding,delimiter,decimal,header_row How to read a file, where that is not found.
#' @inheritParams value_set
#' @inheritParams qalys_by_arm
#' @inheritParams score
#' @return Invisibly, a list of the `output` path, the page as `html`, its unrounded `tables` by
#'   caption, a `methods` text, the `warnings`, and the `value_set` and `columns` that were used.
#' @family analyses
#' @examplesIf interactive() && has_python()
#' trial <- data.frame(
#'   patient = rep(1:3, each = 2), visit = c("baseline", "month 6"),
#'   state = c(21131, 11121, 11111, 11111, 12211, 11213)
#' )
#' made <- report(trial, "eq5d5l-dk", tempfile(fileext = ".html"), "patient", "visit")
#' browseURL(made$output)
#' @export
report <- function(data, value_set = NULL, output = "report.html", id = NULL, time = NULL,
                   group = NULL, ..., workbook = NULL, title = NULL, utility = NULL,
                   compare = NULL, visit = NULL, visits = NULL, years = NULL, reference = NULL,
                   unit = NULL, horizon = NULL, death = NULL, method = "trapezoid", against = NULL,
                   discount = 0, exact = NULL, discount_from = NULL, spare_first_year = FALSE,
                   covariates = NULL, cluster = NULL, impute = NULL, imputations = 50, seed = 1,
                   shift = NULL, model = "linear", confidence = 0.95, vas = NULL,
                   vas_missing = NULL, columns = NULL, missing = NULL, errors = "na",
                   levels = NULL, first_level = NULL, shape = "long", item = NULL, answer = NULL,
                   form = NULL, scaled = FALSE, good_bit = NULL, dsu = NULL, dsu_table = NULL,
                   country = NULL, age = NULL, sex = NULL, sex_codes = NULL, sheet = NULL,
                   encoding = NULL, delimiter = NULL, decimal = NULL, header_row = NULL) {
  given <- own_arguments()
  for (name in c("data", "output", "workbook")) {
    given[name] <- list(expanded(given[[name]]))
  }
  if (is.null(group)) {
    given["group"] <- list(one_group(data, c(id, time, visit)))
  }
  if (!is.null(dsu)) {
    given["dsu_table"] <- list(table_for_dsu(dsu_table, dsu))
  }
  invisible(c(list(output = output), ask("report.write", arguments = given)))
}
