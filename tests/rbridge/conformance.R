# Puts the cases in asked.json to the package, and writes what came of them to found.json.
library(qolfast)

as_form <- function(case, form) {
  frame <- data.frame(lapply(case$cells, unlist), check.names = FALSE)
  if (form == "factor") {
    frame[] <- lapply(frame, factor)
  }
  if (form == "typed") {
    frame <- type.convert(frame, as.is = TRUE)
    for (name in names(case$labels)) {
      labels <- unlist(case$labels[[name]])
      frame[[name]] <- haven::labelled(frame[[name]], setNames(as.integer(names(labels)), labels))
    }
  }
  frame
}

# A list of plain values is a vector in R, and one of lists stays a list.
as_argument <- function(value) {
  nested <- is.list(value) && any(vapply(value, is.list, NA))
  if (nested) lapply(value, as_argument) else unlist(value)
}

outcome <- function(case, form) {
  warnings <- character()
  arguments <- c(
    list(as_form(case, form), unlist(case$value_set)), lapply(case$options, as_argument)
  )
  tryCatch(
    withCallingHandlers(
      list(utilities = do.call(score, arguments), warnings = warnings),
      warning = function(warning) {
        warnings <<- c(warnings, class(warning)[1])
        invokeRestart("muffleWarning")
      }
    ),
    error = function(error) {
      c(list(error = class(error), message = conditionMessage(error)), row = list(error$row)[
        !is.null(error$row)
      ])
    }
  )
}

read_number <- function(cell) {
  tryCatch(qaly(c(cell, cell), 0:1), qolfast_data_error = function(error) "refused")
}

count_patients <- function(cells) {
  nrow(qaly_by_patient(data.frame(id = unlist(cells), t = 0:1, utility = 1), "id", "t"))
}

asked <- jsonlite::read_json("asked.json")
found <- list(
  states = lapply(asked$states, function(case) {
    sapply(c("text", "factor", "typed"), outcome, case = case, simplify = FALSE)
  }),
  numbers = if (has_python()) lapply(asked$numbers, read_number),
  labels = if (has_python()) vapply(asked$labels, count_patients, 0)
)
jsonlite::write_json(found, "found.json", digits = NA, na = "null")
