# The published sets without Python: generated.R describes them, and inst/tables has their tables.

# `scorers` has those that were used, by id. The C code searches it, so it is a list.
loaded <- new.env(parent = emptyenv())
loaded$scorers <- list()

squash <- function(names) {
  gsub("[^\\p{L}\\p{N}]", "", tolower(names), perl = TRUE)
}

is_text <- function(x) {
  is.character(x) && length(x) == 1 && !is.na(x)
}

instrument_of <- function(id) {
  instruments[[listed_sets[[id]]$instrument]]
}

# The ids of the files in the user's folders of value sets, which only Python reads.
own_ids <- function() {
  listed <- Sys.getenv("QOLFAST_VALUE_SETS", file.path("~", ".qolfast", "value-sets"))
  files <- tolower(list.files(strsplit(listed, .Platform$path.sep)[[1]]))
  sub("[.]toml$", "", files[endsWith(files, ".toml")])
}

has_own_sets <- function() {
  length(own_ids()) > 0
}

# Python refuses a user's file that has a published id, unless it holds that very set.
check_unshadowed <- function(id) {
  if (id %in% own_ids()) {
    python_entry(paste0("Comparing your own ", id, ".toml with the published set of that id"))
    ask("sets.find", source = id, call = NULL)
  }
}

# The ids of published sets, from a vector or list of them.
published_ids <- function(value_set) {
  if (is.object(value_set) || !length(value_set) || !all(vapply(value_set, is_text, NA))) {
    leave_to_python("A value set that is not given by its id")
  }
  ids <- tolower(trimws(unlist(value_set, use.names = FALSE)))
  for (id in ids[!ids %in% names(listed_sets)]) {
    if (grepl("[./\\\\]", id)) {
      leave_to_python("A value-set file")
    }
    if (has_own_sets()) {
      leave_to_python("A set from your own folder")
    }
    distance <- utils::adist(substr(id, 1, 80), names(listed_sets))
    nearest <- names(listed_sets)[distance <= min(distance, 3)]
    usage_error(
      "no value set has the id ", quoted(substr(id, 1, 80)),
      if (length(nearest)) paste0("; the nearest are ", toString(utils::head(nearest, 3))),
      ". value_sets() shows them all"
    )
  }
  ids
}

tables_path <- function(name) {
  file.path(getNamespaceInfo("qolfast", "path"), "tables", paste0(name, ".z"))
}

# The reverse of packed() in tools/generate.py.
read_tables <- function(name) {
  path <- tables_path(name)
  bytes <- rawConnection(memDecompress(readBin(path, "raw", file.size(path)), "gzip"))
  on.exit(close(bytes))
  tables <- list()
  while (length(head <- readBin(bytes, "integer", 2, endian = "little"))) {
    type <- if (head[2] < 0) "double" else "integer"
    planes <- matrix(readBin(bytes, "raw", head[1] * if (head[2] < 0) 8 else 4), head[1])
    entries <- readBin(as.vector(t(planes)), type, head[1], endian = "little")
    tables <- c(tables, list(if (head[2] < 0) entries else cumsum(entries) / 10^head[2]))
  }
  tables
}

new_scorer <- function(instrument, tables, constants = NULL) {
  shorter <- if (length(instrument$shorter)) instruments[[instrument$shorter[1]]]$levels
  keys <- instrument$keys[[as.character(length(tables))]]
  .Call(
    C_new_scorer, tables, keys, if (is.null(constants)) c(0, 0, 1, 0, 1) else constants, shorter
  )
}

scorer_for <- function(id) {
  if (is.null(loaded$scorers[[id]])) {
    check_unshadowed(id)
    loaded$scorers[[id]] <- new_scorer(instrument_of(id), read_tables(id), set_constants[[id]])
  }
  loaded$scorers[[id]]
}

list_sets <- function(instrument, country) {
  parts <- strsplit(names(listed_sets), "-")
  wanted <- rep(TRUE, length(parts))
  if (!is.null(instrument)) {
    name <- intersect(names(instruments), squash(toString(instrument)))
    if (!length(name)) {
      usage_error(
        "unknown instrument ", quoted(toString(instrument)), "; there are ",
        toString(names(instruments))
      )
    }
    wanted <- vapply(parts, `[`, "", 1) == name
  }
  if (!is.null(country)) {
    code <- if (is_text(country)) country_codes[[squash(country)]]
    if (is.null(code)) {
      near <- utils::adist(squash(toString(country)), names(country_codes)) <= 2
      near <- names(country_codes)[near & nchar(names(country_codes)) > 3]
      usage_error(
        "no value set is for the country ", quoted(toString(country)),
        if (length(near)) paste0("; the nearest are ", toString(near))
      )
    }
    wanted <- wanted & vapply(parts, `[`, "", 2) == code
  }
  column <- function(name) {
    cells <- lapply(listed_sets, function(set) if (is.null(set[[name]])) NA else set[[name]])
    cells <- unlist(cells, use.names = FALSE)
    (if (is.logical(cells)) as.character(cells) else cells)[wanted]
  }
  list2DF(
    c(list(id = names(listed_sets)[wanted]), sapply(listed_columns[-1], column, simplify = FALSE))
  )
}
