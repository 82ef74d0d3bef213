# The eq5d package's names for versions and value sets.

# Silent, unless the lifecycle package's option asks for more, as it would of the eq5d package.
old_spelling <- function(old, new) {
  message <- paste0(old, " is an old spelling of ", new)
  switch(c(getOption("lifecycle_verbosity"), "default")[1],
    error = usage_error(message, call = NULL),
    warning = warning(message, call. = FALSE)
  )
}

eq5d_version <- function(version) {
  if (identical(version, "Y")) {
    old_spelling("version = \"Y\"", "version = \"Y3L\"")
    return("Y3L")
  }
  if (!is_text(version) || !version %in% c("3L", "5L", "Y3L")) {
    usage_error(
      "EQ-5D version not one of those known: version must be 3L, 5L or Y3L, not ",
      quoted(toString(version)),
      call = NULL
    )
  }
  version
}

eq5d_instrument <- function(version) {
  instruments[[paste0("eq5d", tolower(eq5d_version(version)))]]
}

# A row of version, type and method for each entry of eq5d_sets.
eq5d_kinds <- function() {
  do.call(rbind, strsplit(names(eq5d_sets), " "))
}

eq5d_id <- function(version, type, country, method) {
  version <- eq5d_version(version)
  kinds <- eq5d_kinds()
  types <- unique(kinds[kinds[, 1] == version, 2])
  if (version == "Y3L") {
    type <- types
  }
  if (!is_text(type) || !type %in% types) {
    usage_error(
      "for ", version, ", type must be ", toString(types), " or DSU, not ", quoted(toString(type))
    )
  }
  if (!is_text(method) || !method %in% c("VH", "EQ")) {
    usage_error("method must be VH or EQ, not ", quoted(toString(method)))
  }
  ids <- unlist(eq5d_sets[[paste(version, type, if (type == "RCW") method else "VH")]])
  country <- toString(country)
  found <- ids[squash(names(ids)) == squash(country)]
  if (!length(found)) {
    found <- ids[vapply(strsplit(ids, "-"), `[`, "", 2) %in% country_codes[[squash(country)]]]
  }
  if (length(found) != 1) {
    usage_error(
      "for ", version, " ", type, ", country must be one of ",
      toString(names(if (length(found)) found else ids)), ", not ", quoted(country)
    )
  }
  unname(found)
}

# The countries of the Decision Support Unit's tables, and the page that has them.
dsu_countries <- c("China", "Germany", "Japan", "Netherlands", "SouthKorea", "Spain", "UK")
dsu_page <- "https://sheffield.ac.uk/nice-dsu/methods-development/mapping-eq-5d-5l-3l"

eq5d_listing <- function() {
  kinds <- eq5d_kinds()
  kind <- rep(seq_along(eq5d_sets), lengths(eq5d_sets))
  ids <- unlist(unname(eq5d_sets))
  notes <- c(VH = "van Hout (2021)", EQ = "EuroQol (2019)")[kinds[kind, 3]]
  sets <- rbind(
    data.frame(
      Version = kinds[kind, 1], Type = kinds[kind, 2], Country = names(ids),
      DOI = vapply(listed_sets[ids], function(set) c(set$doi, NA_character_)[1], ""),
      ExternalURL = NA, Notes = ifelse(kinds[kind, 2] == "RCW", notes, NA), row.names = NULL
    ),
    data.frame(
      Version = rep(c("3L", "5L"), each = length(dsu_countries)), Type = "DSU",
      Country = dsu_countries, DOI = NA, ExternalURL = dsu_page, Notes = NA
    )
  )
  sets <- cbind(sets, PubMed = NA_integer_, ISBN = NA_character_)
  is_last <- sets$Notes %in% "van Hout (2021)"
  sets[order(is_last, sets$Version, sets$Type, sets$Country, method = "radix"), ]
}

#' The value sets, as the eq5d package lists them
#'
#' What [eq5d()] can be asked for. [value_sets()] has every instrument, and fuller references.
#'
#' @param type,version Keep only these, spelt as in [eq5d()].
#' @param country Keep only the countries whose names start so.
#' @param references The columns of references to give, or `NULL`. qolfast cites by DOI, so
#'   `PubMed` and `ISBN` are `NA`.
#' @return A data frame with `Version`, `Type`, `Country`, the references, and any `Notes`.
#' @family functions of the eq5d package
#' @examples
#' valuesets(country = "Denmark", references = "DOI")
#' @export
valuesets <- function(type = NULL, version = NULL, country = NULL,
                      references = c("PubMed", "DOI", "ISBN", "ExternalURL")) {
  sets <- eq5d_listing()
  if (!all(references %in% c("PubMed", "DOI", "ISBN", "ExternalURL", "Notes"))) {
    usage_error("references are some of PubMed, DOI, ISBN and ExternalURL")
  }
  wanted <- grepl(paste0("^", country), sets$Country) &
    (is.null(type) | sets$Type %in% type) &
    sets$Version %in% if (is.null(version)) sets$Version else eq5d_version(version)
  sets$Version <- paste0("EQ-5D-", sub("Y", "Y-", sets$Version))
  notes <- if (!all(is.na(sets$Notes[wanted]))) "Notes"
  sets <- sets[wanted, c("Version", "Type", "Country", setdiff(references, "Notes"), notes)]
  rownames(sets) <- NULL
  sets
}
