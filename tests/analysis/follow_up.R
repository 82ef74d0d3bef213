# Analyses a trial from follow_up.py with mice and nlme: Rscript follow_up.R FILE ANALYSIS...
arguments <- commandArgs(TRUE)
trial <- read.csv(arguments[1])
times <- sort(unique(trial$t))
weights <- (c(diff(times), 0) + c(0, diff(times))) / 2
trial$k <- match(trial$t, times)
trial$visit <- factor(trial$k)
trial$effect <- outer(trial$k, seq_along(times)[-1], "==") * (trial$arm == "new")
seen <- trial[!is.na(trial$utility), ]
invisible(lapply(c("mice", "nlme"), loadNamespace))

repeated <- function(formula) {
  fit <- nlme::gls(
    formula, seen,
    correlation = nlme::corSymm(form = ~ k | id), weights = nlme::varIdent(form = ~ 1 | visit),
    control = nlme::glsControl(apVar = FALSE)
  )
  at <- grep("^effect", names(coef(fit)))
  w <- weights[-1]
  list(estimate = sum(w * coef(fit)[at]), se = sqrt(drop(w %*% vcov(fit)[at, at] %*% w)))
}

imputed <- function(iterations) {
  set.seed(1)
  u <- matrix(trial$utility, ncol = length(times), byrow = TRUE)
  wide <- data.frame(u, age = trial$age[trial$k == 1])
  arms <- lapply(
    split(wide, trial$arm[trial$k == 1]), mice::mice,
    m = 50, maxit = iterations, method = "pmm", printFlag = FALSE
  )
  fits <- lapply(1:50, function(i) {
    parts <- lapply(arms, mice::complete, i)
    data <- do.call(rbind, unname(parts))
    data$qaly <- drop(as.matrix(data[seq_along(times)]) %*% weights)
    data$new <- rep(0:1, vapply(parts, nrow, 1L))
    lm(qaly ~ new + X1 + age, data)
  })
  each <- vapply(fits, function(fit) c(coef(fit)[[2]], vcov(fit)[2, 2]), c(0, 0))
  pooled <- mice::pool.scalar(each[1, ], each[2, ], n = nrow(wide), k = 4)
  list(estimate = pooled$qbar, se = sqrt(pooled$t), df = pooled$df, each = each, between = pooled$b)
}

analyses <- list(
  mixed = function() repeated(utility ~ visit + effect),
  mixed_age = function() repeated(utility ~ visit * age + effect),
  imputed = function() imputed(5),
  states = function() {
    fit <- nlme::lme(utility ~ 0 + state + I(age - mean(age)), seen, ~ 1 | id)
    list(estimate = unname(nlme::fixef(fit)), covariance = unname(vcov(fit)))
  }
)
results <- lapply(analyses[arguments[-1]], function(analysis) {
  seconds <- system.time(result <- analysis())[["elapsed"]]
  c(result, seconds = seconds)
})
cat(jsonlite::toJSON(results, auto_unbox = TRUE, digits = NA))
