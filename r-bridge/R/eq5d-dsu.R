# eq5d(type = "DSU"): the eq5d package's arguments, put to dsu() and dsu_index() row by row.

age_bands <- c("18-34", "35-44", "45-54", "55-64", "65+")

# Years from 18 to 100, or a band by its label or its number, as the band's label. NA for others.
age_band <- function(age) {
  years <- as_numbers(age)
  band <- match(years, 1:5, nomatch = 0) + match(as.character(age), age_bands, nomatch = 0)
  adult <- which(years >= 18 & years <= 100)
  band[adult] <- findInterval(years[adult], c(18, 35, 45, 55, 65))
  age_bands[replace(band, band == 0, NA)]
}

sex_label <- function(sex, ignore) {
  if (is.logical(sex) && !all(is.na(sex))) {
    (if (ignore) warning else usage_error)(
      "sex is TRUE or FALSE, as read.csv() makes a column of \"F\": read it with colClasses"
    )
  }
  c("male", "female", "male", "female")[match(tolower(trimws(sex)), c("m", "f", "male", "female"))]
}

# Each row's age band, sex and bandwidth; NA where they cannot be used, unless that is an error.
dsu_people <- function(data, age, sex, bwidth, ignore) {
  given <- lapply(list(age = age, sex = sex, bwidth = bwidth), column_or_values, data)
  if (identical(given$age, "Age") || identical(given$sex, "Sex")) {
    usage_error("the DSU mapping needs age and sex, as columns or as values")
  }
  if (is.null(bwidth) || identical(given$bwidth, "bwidth")) {
    given$bwidth <- 0
  }
  rows <- length(data[[1]])
  for (name in names(given)[!lengths(given) %in% c(1, rows)]) {
    usage_error(name, " must be one value, one for each row, or the name of a column")
  }
  width <- as_numbers(given$bwidth)
  people <- list(
    age = age_band(given$age), sex = sex_label(given$sex, ignore),
    bandwidth = replace(width, !is.finite(width) | width < 0, NA)
  )
  if (!ignore) {
    refuse_rows(is.na(people$age), "has no age from 18 to 100, nor a band from 1 to 5")
    refuse_rows(is.na(people$sex), "has a sex that is not male, female, m or f")
    refuse_rows(is.na(people$bandwidth), "has a bandwidth that is not a number from 0")
  }
  lapply(people, rep_len, rows)
}

eq5d_dsu <- function(chosen, version, country, age, sex, bwidth, table, ignore) {
  if (!isTRUE(version %in% c("3L", "5L"))) {
    usage_error("the DSU mapping is from version \"3L\" or \"5L\"")
  }
  if (is.null(country)) {
    usage_error("the DSU mapping needs a country")
  }
  data <- chosen$data
  if (ignore && is_eq5d_record(data) && all(is.na(Reduce(`+`, lapply(data, as_numbers))))) {
    return(rep(NA_real_, length(data[[1]])))
  }
  people <- dsu_people(data, age, sex, bwidth, ignore)
  map <- function(how, ...) {
    # That the earlier tables' "UK" leads to England's set is so in the eq5d package too.
    suppressWarnings(classes = "qolfast_mapping_warning", how(...,
      instrument = paste0("eq5d", version), age = people$age, sex = people$sex, table = table,
      country = country, errors = if (ignore) "na" else "raise"
    ))
  }
  if (length(chosen$columns) != 1) {
    return(map(dsu, data, columns = chosen$columns))
  }
  # Index values are at most 1, and states at least 11111. Each kind is mapped without the other.
  values <- as_numbers(data[[chosen$columns]])
  is_state <- !is.na(values) & values >= 11111
  utilities <- rep(NA_real_, length(values))
  if (any(is_state)) {
    utilities <- map(dsu, list(state = replace(values, !is_state, NA)))
  }
  if (!all(is_state)) {
    width <- people$bandwidth
    values[is_state | is.na(width)] <- NA
    indexed <- map(dsu_index, values, bandwidth = replace(width, is.na(width), 0))
    utilities[!is_state] <- indexed[!is_state]
  }
  utilities
}
