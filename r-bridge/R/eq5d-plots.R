#' The eq5d package's plots
#'
#' These take the eq5d package's arguments, and need ggplot2 but no Python.
#'
#' @param descriptive_data The result of [descriptive_data()].
#' @param hpg_data The result of [hpg()].
#' @param data For `plot_hsdc()`, the result of [eq5dcf()] or [make_hsdc_by_group()]. For
#'   `plot_severity_summary()`, responses as in [eq5d()].
#' @param version,type,country As in [eq5d()].
#' @param group The column that names each curve.
#' @param hsdi Density indices to print on the plot, named by group if there are several.
#' @param diagonal Whether to draw the line of equal frequencies.
#' @param include_no_problems Whether to show those in the best state at both visits.
#' @param severity The score along the x axis: level frequency or level sum.
#' @param dimension_labels,colours,shapes Named vectors that replace the defaults.
#' @param alpha,linewidth,tick_width Opacity, the width of the curves, and that of the ranges' ends.
#' @param xlab,ylab The axes' labels.
#' @param theme A ggplot2 theme.
#' @return A ggplot.
#' @family functions of the eq5d package
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' plot_hsdc(eq5dcf(c(11111, 11111, 12321, 21132), "3L"))
#' @export
plot_descriptive <- function(descriptive_data, alpha = 1, theme = NULL, xlab = "Dimension",
                             ylab = NULL, dimension_labels = NULL) {
  check_columns(descriptive_data, c("Dimension", "Level", "Value", "Metric"), "descriptive_data")
  if (is.null(ylab)) {
    ylab <- c(count = "Count", percent = "Percentage")[[descriptive_data$Metric[1]]]
  }
  new_plot(descriptive_data, x = "Dimension", y = "Value", fill = "Level") +
    ggplot2::geom_col(position = "dodge", alpha = alpha) +
    list(
      if ("Group" %in% names(descriptive_data)) ggplot2::facet_wrap("Group"),
      if (length(dimension_labels)) ggplot2::scale_x_discrete(labels = dimension_labels),
      ggplot2::labs(x = xlab, y = ylab), theme
    )
}

#' @rdname plot_descriptive
#' @export
plot_hpg <- function(hpg_data, version, include_no_problems = TRUE, xlab = "Post", ylab = "Pre",
                     colours = NULL, shapes = NULL, theme = NULL) {
  check_columns(hpg_data, c("Pre", "Post", "PCHC"), "hpg")
  limits <- c(1, prod(eq5d_instrument(version)$levels))
  classes <- change_classes[c(2, 1, 3:5)]
  shown <- hpg_data[include_no_problems | !(hpg_data$Pre %in% 1 & hpg_data$Post %in% 1), ]
  shown$PCHC <- factor(shown$PCHC, classes)
  by_class <- function(defaults, given) {
    replace(stats::setNames(defaults, classes), names(given), given)
  }
  # Okabe and Ito's colours, which most people can tell apart.
  palette <- c("#009E73", "#E69F00", "#D55E00", "#0072B2", "#999999")
  new_plot(shown, x = "Post", y = "Pre", colour = "PCHC", shape = "PCHC") +
    ggplot2::geom_point(na.rm = TRUE) +
    ggplot2::geom_abline(colour = "grey50") +
    ggplot2::scale_colour_manual(values = by_class(palette, colours)) +
    ggplot2::scale_shape_manual(values = by_class(c(2, 0, 6, 5, 1), shapes)) +
    ggplot2::coord_fixed(xlim = limits, ylim = limits) +
    ggplot2::labs(x = xlab, y = ylab, colour = NULL, shape = NULL) +
    theme
}

#' @rdname plot_descriptive
#' @export
plot_hsdc <- function(data, group = NULL, hsdi = NULL, diagonal = TRUE, colours = NULL,
                      linewidth = 1, alpha = 1, theme = NULL, xlab = "Share of responses",
                      ylab = "Share of states") {
  check_columns(data, c("CumulativeProp", "CumulativeState", group), "eq5dcf")
  density_plot(
    data, "CumulativeProp", "CumulativeState", group, linewidth = linewidth, alpha = alpha
  ) +
    list(
      if (diagonal) ggplot2::geom_abline(colour = "grey50", linetype = 2),
      if (length(colours)) ggplot2::scale_colour_manual(values = colours),
      ggplot2::labs(
        x = xlab, y = ylab,
        subtitle = if (length(hsdi)) paste(
          "HSDI", toString(trimws(paste(names(hsdi), round(hsdi, 2))))
        )
      ),
      theme
    )
}

#' @rdname plot_descriptive
#' @export
plot_severity_summary <- function(data, country, version, type, severity = c("LFS", "LSS"),
                                  tick_width = 0.12, theme = NULL) {
  severity <- match.arg(severity)
  utilities <- eq5d(data, version, type, country)
  scores <- (if (severity == "LFS") lfs else lss)(data, version)
  ranges <- t(vapply(split(utilities, scores), stats::quantile, numeric(3), c(0, 0.5, 1)))
  ranges <- ranges[order(-ranges[, 2], -ranges[, 3], -ranges[, 1]), , drop = FALSE]
  table <- data.frame(
    severity = factor(rownames(ranges), rownames(ranges)),
    min = ranges[, 1], median = ranges[, 2], max = ranges[, 3]
  )
  range_plot(table, "severity") +
    ggplot2::geom_errorbar(width = tick_width) +
    ggplot2::labs(
      x = c(LFS = "Level frequency score", LSS = "Level sum score")[[severity]],
      y = sprintf("Utility (%s)", country)
    ) +
    theme
}
