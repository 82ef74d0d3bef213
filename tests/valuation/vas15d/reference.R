# Writes reference.json: R's results for simulated.csv.gz. Run it in this folder.
# The data came from
#   qolfast fit simulate-15d docs/examples/15d_dk_means.csv --respondents 250 -o simulated.csv
# and are kept because NumPy does not promise the same random numbers in every release.
ratings <- read.csv("simulated.csv.gz")
dimensions <- unique(ratings$dimension[ratings$task == "top"])
ratings$dimension <- factor(ratings$dimension, dimensions)

shares <- function(task) {
  prop.table(xtabs(vas ~ respondent + dimension, ratings[ratings$task == task, ]), 1)
}
top <- shares("top")
rated <- ratings[ratings$task == "level", ]
values <- tapply(rated$vas / 100, rated[c("dimension", "level")], mean)
standardised <- (values - values[, "5"]) / (1 - values[, "5"])
bottom <- colMeans(shares("bottom"))
weights <- bottom + (colMeans(top) - bottom) * standardised

anchors <- split(ratings$vas, ratings$task)
worst <- mean((anchors$worst - anchors$dead) / (100 - anchors$dead))

# The steps of the paper's Appendix A, with the exact root.
factors <- function(power, scale) {
  corners <- (1 - values[, "5"])^power / scale
  root <- uniroot(function(k) prod(1 + k * corners) - 1 - k, c(-1.05, -0.5), tol = 1e-15)$root
  as.vector(t(1 + root * corners * (1 - standardised)^power))
}

tukey <- lapply(2:5, function(level) {
  rows <- rated[rated$dimension == "speech" & rated$level == level, ]
  rows$duration <- factor(rows$duration, unique(rows$duration))
  fit <- aov(vas / 100 ~ duration, rows)
  pairs <- TukeyHSD(fit)$duration
  list(
    "F" = summary(fit)[[1]][1, "F value"],
    anova_p = summary(fit)[[1]][1, "Pr(>F)"],
    difference = unname(pairs[, "diff"]),
    tukey_p = unname(pairs[, "p adj"])
  )
})

out_of_order <- tapply(-rated$vas, rated[c("respondent", "dimension")], is.unsorted)

own <- ratings[ratings$task == "own", ]
digits <- do.call(rbind, lapply(strsplit(sprintf("%.0f", own$state), ""), as.integer))
parts <- cbind(colMeans(top), weights * values)
model2 <- apply(digits, 1, function(state) sum(parts[cbind(1:15, state)]))
alone <- cbind(1, matrix(factors(1, 1 - worst), 15, byrow = TRUE))
products <- apply(digits, 1, function(state) prod(alone[cbind(1:15, state)]))
model4 <- 1 - (1 - worst) * (1 - products) / (1 - prod(alone[, 5]))
line <- function(x) unname(c(coef(lm(model2 ~ x)), summary(lm(model2 ~ x))$r.squared))

reference <- list(
  versions = list(base = format(packageVersion("base"))),
  top = unname(colMeans(top)),
  top_se = unname(apply(top, 2, sd) / sqrt(nrow(top))),
  values = as.vector(t(values)),
  models = list(
    as.vector(t(colMeans(top) * (1 - values))),
    as.vector(t(colMeans(top) - weights * values)),
    factors(1.6, (1 - worst)^1.6),
    factors(1, 1 - worst),
    factors(2.29, 0.9),
    factors(1, 0.9)
  ),
  tukey = tukey,
  inconsistent = unname(colSums(out_of_order)),
  own = list(
    mean = mean(model2),
    sd = sd(model2),
    r = cor(model2, own$vas),
    p = cor.test(model2, own$vas)$p.value,
    vas = line(own$vas / 100),
    m4 = line(log(model4 + 1))
  )
)
jsonlite::write_json(reference, "reference.json", digits = I(10), auto_unbox = TRUE, pretty = TRUE)
