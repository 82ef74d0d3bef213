# Writes reference.json: R's results for simulated.csv.gz. Run it in this folder.
# The data came from
#   qolfast fit simulate-lottery --gamble-respondents 60 --no-risk 0.01 --seed 1 -o simulated.csv
# and are kept because NumPy does not promise the same random numbers in every release.
surveys <- read.csv("simulated.csv.gz")
ple <- surveys[surveys$method == "ple", ]
worst <- c(pf = 6, rl = 4, sf = 5, pain = 6, mh = 5, vit = 5)
digits <- do.call(rbind, lapply(strsplit(as.character(ple$state), ""), as.integer))
x <- do.call(cbind, lapply(seq_along(worst), function(j) {
  dummies <- outer(digits[, j], 2:worst[j], "==") * 1
  colnames(dummies) <- paste0(names(worst)[j], 2:worst[j])
  dummies
}))
loss <- 1 - ple$value
most <- apply(digits, 1, function(state) any(state == worst)) * 1
merged <- x[, !colnames(x) %in% c("rl3", "pain3")]
merged[, c("rl2", "pain2")] <- x[, c("rl2", "pain2")] + x[, c("rl3", "pain3")]

random_effects <- function(design) {
  control <- lme4::lmerControl(optimizer = "bobyqa")
  fit <- lme4::lmer(loss ~ 0 + design + (1 | ple$respondent), REML = FALSE, control = control)
  list(
    params = unname(c(lme4::fixef(fit), as.data.frame(lme4::VarCorr(fit))$sdcor)),
    bse = unname(sqrt(diag(as.matrix(vcov(fit))))),
    llf = as.numeric(logLik(fit))
  )
}

first <- !duplicated(ple$state)
sizes <- ave(loss, ple$state, FUN = length)[first]
means <- lm(ave(loss, ple$state)[first] ~ 0 + x[first, ], weights = sizes)
clustered <- sandwich::vcovCL(lm(loss ~ 0 + x), cluster = ple$respondent, type = "HC0")

compare <- function(measure) {
  lapply(sort(unique(surveys$state[surveys$method == "sg"])), function(state) {
    both <- surveys[surveys$state == state, ]
    samples <- split(both[[measure]], both$method)
    test <- t.test(samples$ple, samples$sg)
    ranks <- wilcox.test(samples$ple, samples$sg, exact = FALSE)
    list(t = unname(test$statistic), t_p = test$p.value, wilcoxon_p = ranks$p.value)
  })
}

versions <- sapply(c("base", "lme4", "sandwich"), function(name) format(packageVersion(name)))
reference <- list(
  versions = as.list(versions),
  random_effects = random_effects(x),
  random_effects_most = random_effects(cbind(x, most)),
  random_effects_merged = random_effects(merged),
  means = list(
    params = unname(coef(means)),
    bse = unname(sqrt(diag(vcov(means)))),
    clustered_bse = unname(sqrt(diag(clustered))),
    llf = as.numeric(logLik(means))
  ),
  methods = c(compare("value"), compare("vas"))
)
jsonlite::write_json(reference, "reference.json", digits = I(10), auto_unbox = TRUE, pretty = TRUE)
