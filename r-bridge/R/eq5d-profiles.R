# The names are those of the eq5d and eq5dsuite packages.
# nolint start: object_name_linter, object_length_linter.

#' Describe responses, as the eq5d package does
#'
#' These have the eq5d package's arguments and shapes, and need no Python. A response with any
#' missing or invalid level is left out whole. For other instruments, see [level_frequencies()].
#'
#' @param scores,data A data frame with the columns `MO`, `SC`, `UA`, `PD` and `AD` or `State`, or
#'   a vector of five-digit states.
#' @param version `"3L"`, `"5L"` or `"Y3L"`.
#' @param ignore.invalid Whether an invalid or missing state is passed over, and not an error.
#' @param ... `dimensions` or `five.digit`: other names for the columns.
#' @param dimensions The names of the five dimensions' columns.
#' @param counts,metric Whether to give counts or percentages.
#' @param by,group The name of a column to split by.
#' @param digits Decimals to round to, or `NULL` for no rounding.
#' @param dd The result of `descriptive_data()`.
#' @param include_total Whether to add a row of totals.
#' @param group_order The groups to give, in order.
#' @return
#' * `lss()` and `lfs()`: each state's level sum score, and its level frequency score as text.
#' * `eq5dds()`: a row for each level and a column for each dimension. `descriptive_data()` has
#'   the same in long form, and `table_descriptive()` lays that out for print.
#' * `eq5dcf()`: each state's frequency, most frequent first, with the cumulative shares that make
#'   the health state density curve. `make_hsdc_by_group()` stacks one for each group.
#' * `hsdi()`: the health state density index. `make_hsdi_by_group()` gives one for each group.
#' @family functions of the eq5d package
#' @examples
#' states <- c(11111, 11111, 12321, 21132)
#' lss(states, "3L")
#' eq5dds(states, "3L")
#' hsdi(states, "3L")
#' @export
eq5dds <- function(data, version, counts = FALSE, by = NULL, ignore.invalid = TRUE, digits = 1,
                   ...) {
  top <- eq5d_instrument(version)$levels[1]
  levels <- (if (is.null(by)) pooled_levels else eq5d_levels)(data, version, ignore.invalid, ...)
  describe <- function(levels) {
    found <- vapply(as.data.frame(levels), tabulate, numeric(top), top)
    as.data.frame(if (counts) found else round_to(100 * proportions(found, 2), digits))
  }
  if (is.null(by)) {
    return(describe(levels))
  }
  base::by(levels, list("data[, by]" = group_column(data, by)), describe, simplify = FALSE)
}

round_to <- function(x, digits) {
  if (is.null(digits)) x else round(x, digits)
}

group_column <- function(data, group) {
  if (!is.data.frame(data) || !is_text(group) || !group %in% names(data)) {
    usage_error("Grouping column not found: the data has no ", quoted(toString(group)), call = NULL)
  }
  data[[group]]
}

# Each group's rows, as a plain data frame.
each_group <- function(data, group) {
  groups <- group_column(data, group)
  split(as.data.frame(data), groups, drop = TRUE)
}

#' @rdname eq5dds
#' @export
descriptive_data <- function(data, version, metric = c("percent", "count"), group = NULL,
                             dimensions = c("MO", "SC", "UA", "PD", "AD"), ignore.invalid = TRUE) {
  metric <- match.arg(metric)
  in_long_form <- function(part) {
    wide <- eq5dds(
      part, version, metric == "count", NULL, ignore.invalid, NULL, dimensions = dimensions
    )
    data.frame(
      Dimension = factor(eq5d_dimensions[col(wide)], eq5d_dimensions), Level = factor(c(row(wide))),
      Value = unlist(wide, use.names = FALSE), Metric = metric
    )
  }
  if (is.null(group)) {
    return(in_long_form(data))
  }
  parts <- lapply(each_group(data, group), in_long_form)
  cbind(Group = factor(rep(names(parts), vapply(parts, nrow, 0L))), do.call(rbind, unname(parts)))
}

#' @rdname eq5dds
#' @export
table_descriptive <- function(dd, digits = 1, include_total = TRUE, group_order = NULL) {
  if (length(unique(dd$Metric)) != 1) {
    usage_error("dd must contain exactly one metric, as the result of descriptive_data() does")
  }
  lay_out <- function(part) {
    wide <- tapply(
      part$Value, list(part$Level, factor(part$Dimension, unique(part$Dimension))), sum
    )
    if (include_total) {
      wide <- rbind(wide, Total = colSums(wide, na.rm = TRUE))
    }
    wide <- round_to(wide, if (dd$Metric[1] == "percent") digits)
    data.frame(Level = rownames(wide), wide, row.names = NULL, check.names = FALSE)
  }
  if (!"Group" %in% names(dd)) {
    return(lay_out(dd))
  }
  parts <- split(dd, dd$Group)
  if (!is.null(group_order)) {
    parts <- parts[match.arg(group_order, names(parts), several.ok = TRUE)]
  }
  lapply(parts, lay_out)
}

# As sapply() names its results: after a vector's own names, or not at all.
named_as <- function(scores, results) {
  stats::setNames(
    results, if (is.null(dim(scores)) && length(scores) == length(results)) names(scores)
  )
}

#' @rdname eq5dds
#' @export
lss <- function(scores, version = NULL, ignore.invalid = FALSE, ...) {
  named_as(scores, as.integer(rowSums(eq5d_levels(scores, version, ignore.invalid, ...))))
}

#' @rdname eq5dds
#' @export
lfs <- function(scores, version = NULL, ignore.invalid = FALSE, ...) {
  levels <- eq5d_levels(scores, version, ignore.invalid, ...)
  counts <- lapply(seq_len(eq5d_instrument(version)$levels[1]), function(k) rowSums(levels == k))
  named_as(scores, replace(do.call(paste0, counts), is.na(levels[, 1]), NA))
}

#' @rdname eq5dds
#' @export
eq5dcf <- function(scores, version, ignore.invalid = TRUE, digits = 1, ...) {
  counts <- c(table(level_codes(pooled_levels(scores, version, ignore.invalid, ...))))
  counts <- counts[order(-counts)]
  shares <- unname(counts) / sum(counts)
  data.frame(
    State = as.character(names(counts)), Frequency = unname(counts), Proportion = shares,
    CumulativeProp = cumsum(shares), CumulativeState = seq_along(shares) / length(shares),
    Percentage = round_to(100 * shares, digits),
    CumulativePerc = round_to(100 * cumsum(shares), digits)
  )
}

#' @rdname eq5dds
#' @export
hsdi <- function(scores, version = NULL, ignore.invalid = TRUE, digits = 2, ...) {
  shares <- eq5dcf(scores, version, ignore.invalid, ...)$Proportion
  # Twice the area under the curve: the k-th state's strip is (2k - 1) / 2n high on average.
  twice <- sum(shares * (2 * seq_along(shares) - 1)) / length(shares)
  round_to(twice, digits)
}

#' @rdname eq5dds
#' @export
make_hsdc_by_group <- function(data, group, version) {
  curves <- lapply(each_group(data, group), eq5dcf, version, digits = NULL)
  stacked <- do.call(rbind, unname(curves))
  stacked[[group]] <- rep(names(curves), vapply(curves, nrow, 0L))
  stacked
}

#' @rdname eq5dds
#' @export
make_hsdi_by_group <- function(data, group, version) {
  vapply(each_group(data, group), hsdi, 0, version)
}

# shannon() with the eq5d package's arguments.
eq5d_shannon <- function(scores, version = NULL, by.dimension = TRUE, ignore.invalid = TRUE,
                         dimensions = NULL, base = 2, digits = 2, permutations = TRUE) {
  levels <- pooled_levels(scores, version, ignore.invalid, dimensions)
  top <- eq5d_instrument(version)$levels[1]
  indices <- function(answers, possible) {
    shares <- proportions(table(answers))
    if (!length(shares)) {
      return(c(H = NA_real_, H.max = NA, J = NA))
    }
    found <- -sum(shares * log(shares, base))
    most <- log(if (permutations) possible else length(shares), base)
    round_to(c(H = found, H.max = most, J = found / most), digits)
  }
  if (by.dimension) {
    data.frame(dimension = eq5d_dimensions, t(apply(levels, 2, indices, top)), row.names = NULL)
  } else {
    data.frame(scope = "profile", t(indices(level_codes(levels), top^5)))
  }
}
# nolint end
