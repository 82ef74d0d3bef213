# A ggplot of `data`, with each aesthetic given as the name of a column.
new_plot <- function(data, ...) {
  if (!requireNamespace("ggplot2", quietly = TRUE)) {
    fail("plots need ggplot2. Run: install.packages(\"ggplot2\")", "qolfast_setup_error")
  }
  ggplot2::ggplot(data, by_columns(...)) + ggplot2::theme_minimal()
}

by_columns <- function(...) {
  do.call(ggplot2::aes, lapply(Filter(length, list(...)), as.name))
}

check_columns <- function(table, needed, maker) {
  if (!is.data.frame(table) || !all(needed %in% names(table))) {
    usage_error(
      "the data must contain columns ", toString(needed), ", as the result of ", maker, "() does",
      call = sys.call(-1)
    )
  }
}

# The table with its text as factors in the order met, and `.group`, which joins the columns that
# come before `first`: those that it was split by.
with_groups <- function(table, first, apart = NULL) {
  table <- as.data.frame(table)
  table[] <- lapply(table, function(x) if (is.character(x)) factor(x, unique(x)) else x)
  by <- setdiff(names(table)[seq_len(match(first, names(table)) - 1)], apart)
  if (length(by)) {
    labels <- do.call(paste, c(unname(table[by]), sep = ", "))
    table$.group <- factor(labels, unique(labels))
  }
  table
}

group_of <- function(table) {
  intersect(".group", names(table))
}

panels <- function(table) {
  if (length(group_of(table))) ggplot2::facet_wrap(".group")
}

#' Plots of the analysis tables
#'
#' Each takes the table that an analysis gave, and returns a ggplot to print, change or save.
#'
#' @param table The result of:
#' * [level_frequencies()] for `plot_levels()`;
#' * [pareto_change()] for `plot_pareto()`;
#' * [probability_of_superiority()] for `plot_superiority()`;
#' * [health_profile_grid()] for `plot_profile_grid()`;
#' * [density_curve()] for `plot_density_curve()`;
#' * [severity_summary()] for `plot_severity()`;
#' * [utility_summary()] or [vas_summary()] for `plot_means()`, which has the last column of `by`
#'   along the x axis.
#' @param ylabel The label of the y axis.
#' @return A ggplot.
#' @family analyses
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE) && has_python()
#' trial <- data.frame(arm = c("a", "a", "b", "b"), state = c(11111, 21131, 11111, 11112))
#' plot_levels(level_frequencies(trial, "eq5d5l", by = "arm"))
#' @export
plot_levels <- function(table) {
  check_columns(table, c("dimension", "level", "percent"), "level_frequencies")
  table <- with_groups(table, "dimension")
  table$level <- ordered(table$level)
  new_plot(table, x = "dimension", y = "percent", fill = "level") +
    ggplot2::geom_col(position = ggplot2::position_stack(reverse = TRUE)) +
    panels(table) +
    ggplot2::labs(x = NULL, y = "% of those who answered", fill = "Level")
}

#' @rdname plot_levels
#' @export
plot_pareto <- function(table) {
  check_columns(table, c("change", "percent"), "pareto_change")
  table <- with_groups(table[!is.na(table$percent), ], "change")
  new_plot(table, x = "percent", y = ".group", fill = "change") +
    ggplot2::geom_col(position = ggplot2::position_stack(reverse = TRUE)) +
    ggplot2::labs(x = "% of patients", y = NULL, fill = NULL)
}

#' @rdname plot_levels
#' @export
plot_superiority <- function(table) {
  check_columns(table, c("dimension", "superiority"), "probability_of_superiority")
  table <- with_groups(table, "dimension")
  new_plot(table, x = "dimension", y = "superiority", colour = group_of(table)) +
    ggplot2::geom_hline(yintercept = 0.5, colour = "grey50") +
    ggplot2::geom_point(position = ggplot2::position_dodge(0.4), na.rm = TRUE) +
    ggplot2::labs(x = NULL, y = "Probability of superiority", colour = NULL)
}

#' @rdname plot_levels
#' @export
plot_profile_grid <- function(table) {
  check_columns(table, c("after", "rank_before", "rank_after", "change"), "health_profile_grid")
  table <- with_groups(table, names(table)[match("after", names(table)) + 1])
  new_plot(table, x = "rank_after", y = "rank_before", colour = "change") +
    ggplot2::geom_abline(colour = "grey50") +
    ggplot2::geom_point(alpha = 0.7) +
    panels(table) +
    ggplot2::labs(x = "Rank after", y = "Rank before", colour = NULL)
}

#' @rdname plot_levels
#' @export
plot_density_curve <- function(table) {
  check_columns(table, c("state", "share_of_responses", "share_of_states"), "density_curve")
  table <- with_groups(table, "state")
  density_plot(table, "share_of_responses", "share_of_states", group_of(table)) +
    ggplot2::geom_abline(colour = "grey50", linetype = 2) +
    ggplot2::labs(x = "Share of responses", y = "Share of states", colour = NULL)
}

# Each group's curve, from the origin.
density_plot <- function(table, x, y, group, ...) {
  origins <- table[!duplicated(if (length(group)) table[[group]] else numeric(nrow(table))), ]
  origins[c(x, y)] <- 0
  new_plot(table, x = x, y = y, colour = group) +
    ggplot2::geom_path(data = rbind(origins, table), ...) +
    ggplot2::coord_fixed(xlim = 0:1, ylim = 0:1)
}

#' @rdname plot_levels
#' @export
plot_severity <- function(table) {
  score <- c(intersect(c("level_frequency", "level_sum"), names(table)), "level_sum")[1]
  check_columns(table, c(score, "min", "median", "max"), "severity_summary")
  table <- with_groups(table, score)
  range_plot(table, score) + panels(table) + ggplot2::labs(x = sub("_", " ", score), y = "Utility")
}

range_plot <- function(table, x) {
  new_plot(table, x = x, y = "median", ymin = "min", ymax = "max") +
    ggplot2::geom_pointrange(size = 0.2)
}

#' @rdname plot_levels
#' @export
plot_means <- function(table, ylabel = "Mean") {
  check_columns(table, c("n", "mean", "ci_low", "ci_high"), "utility_summary")
  x <- names(table)[match("n", names(table)) - 1]
  table <- with_groups(table, "n", apart = x)
  table$.x <- if (length(x)) table[[x]] else ""
  apart <- ggplot2::position_dodge(if (is.factor(table$.x)) 0.2 else 0)
  new_plot(
    table, x = ".x", y = "mean", ymin = "ci_low", ymax = "ci_high", colour = group_of(table)
  ) +
    ggplot2::geom_pointrange(position = apart, na.rm = TRUE) +
    ggplot2::labs(x = if (length(x)) x, y = ylabel, colour = NULL)
}
