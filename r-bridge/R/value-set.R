#' The published value sets
#'
#' @param instrument,country Keep only the sets for these, such as `"eq5d5l"`, and `"dk"` or
#'   `"Denmark"`.
#' @return A data frame with a row for each set: its `id`, `instrument`, `country`, `year`,
#'   `method`, lowest utility (`min`), `citation` and `doi`. `kind` tells a country's `"own"` set
#'   from a `"crosswalk"` or `"reverse crosswalk"`, and `unsettled` describes any open
#'   disagreement between sources.
#' @examples
#' value_sets(country = "Denmark")[c("id", "method", "min")]
#' @export
value_sets <- function(instrument = NULL, country = NULL) {
  if (has_own_sets() && has_python()) {
    return(ask("sets.catalogue", instrument = instrument, country = country))
  }
  plainly(list(value = list_sets(instrument, country)))
}

#' Load, save and list a value set
#'
#' A value set is accepted wherever an id is. It is plain data, so it can be kept with
#' [saveRDS()] and sent to the workers of a cluster.
#'
#' @param value_set An id from [value_sets()], the path of a value-set file, or a value set.
#' @param path The file to write, in the TOML format that qolfast reads in R, in Python and at
#'   the command line.
#' @param from,to Positions in the order of the states, which runs 11111, 11112, ... with the
#'   last dimension fastest. By default, all of them.
#' @return `value_set()` gives a list of class `qolfast_value_set`, with `id`, `instrument`,
#'   `dimensions`, `levels`, `country`, `year`, `method`, `citation`, `doi`, `notes` and `cautions`.
#'   Changing these does not change the set. `write_value_set()` gives `path`, invisibly, and
#'   `state_values()` the utilities of the states.
#' @examplesIf has_python()
#' danish <- value_set("eq5d5l-dk")
#' danish
#' state_values(danish, to = 5)
#'
#' path <- write_value_set(danish, tempfile(fileext = ".toml"))
#' score("13224", path)
#' @export
value_set <- function(value_set) {
  ask("sets.find", source = value_set)
}

#' @rdname value_set
#' @export
write_value_set <- function(value_set, path) {
  ask("sets.save", value_set = value_set, path = file_name(path))
  invisible(path)
}

#' @rdname value_set
#' @export
state_values <- function(value_set, from = 1, to = NULL) {
  call <- sys.call()
  plainly(
    list(value = listed_values(published_ids(value_set), from, to)),
    ask("sets.values", value_set = value_set, first = from, last = to, call = call)
  )
}

listed_values <- function(id, from, to) {
  tables <- if (length(id) == 1) read_tables(id)
  if (length(tables) != 1 || !identical(from, 1) || !is.null(to)) {
    leave_to_python("Listing these states")
  }
  tables[[1]]
}

#' A value set for compiled code
#'
#' A pointer that C and C++ code can score states with, in a few loads and with the same bits as
#' [score()]. Declare `LinkingTo: qolfast` and include `qolfast_r.h`. The file
#' `system.file("examples", "simulate.cpp", package = "qolfast")` is a model written with Rcpp.
#'
#' @inheritParams value_set
#' @return An external pointer, which lasts for this R session only.
#' @examples
#' scorer("eq5d5l-dk")
#' @export
scorer <- function(value_set) {
  call <- sys.call()
  flat <- function(pointer, constants) {
    if (identical(constants[1], 2)) {
      usage_error("compiled code cannot score a nested model, such as the AQoL-6D's", call = call)
    }
    pointer
  }
  plainly(
    {
      id <- published_ids(value_set)
      if (length(id) != 1) {
        usage_error("give one value set here, not ", length(id))
      }
      list(value = flat(scorer_for(id), set_constants[[id]]))
    },
    {
      own <- ask("sets.tables", value_set = value_set, call = call)
      flat(.Call(C_new_scorer, own$tables, own$keys, own$constants, NULL), own$constants)
    }
  )
}

#' @export
print.qolfast_value_set <- function(x, ...) {
  writeLines(sprintf("<value set %s for %s: %s>", x$id, x$instrument, toString(x$dimensions)))
  doi <- if (!is.null(x$doi)) paste0("doi:", x$doi)
  writeLines(strwrap(c(x$method, x$citation, doi, x$notes, x$cautions), exdent = 2))
  invisible(x)
}
