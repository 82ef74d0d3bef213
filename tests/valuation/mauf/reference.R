# Writes reference.json: R's results for modelling.csv.gz and direct.csv.gz. Run it in this folder.
# The simulated data came from
#   qolfast fit simulate-mauf --seed 1 -o modelling.csv
#   qolfast fit simulate-mauf --direct --seed 2 -o direct.csv
# and are kept because NumPy does not promise the same random numbers in every release.
worst <- c(6, 6, 5, 6, 6, 5, 6, 5)
markers <- c("21111113", "21131213", "21111235")

read_groups <- function(file) {
  ratings <- read.csv(file, colClasses = c(state = "character"))
  anchor <- function(state) ratings$vas[ratings$state == state]
  in_a <- unique(ratings$respondent)[anchor("pits") <= anchor("dead")]
  groups <- split(ratings, ifelse(ratings$respondent %in% in_a, "a", "b"))
  lapply(groups, function(group) {
    trimmed <- function(x) tapply(x, group$state, mean, trim = 0.05, na.rm = TRUE)
    n <- length(unique(group$respondent))
    list(n = n, vas = trimmed(group$vas / 100), sg = trimmed(group$sg))
  })
}

# On the scale from pits to full health, where group B's dead is below 0.
pool <- function(groups, a, b) {
  pits <- groups$b$sg[["pits"]]
  (groups$a$n * a + groups$b$n * (b - pits) / (1 - pits)) / (groups$a$n + groups$b$n)
}

groups <- read_groups("modelling.csv.gz")
exponents <- sapply(groups, function(g) coef(lm(log(g$sg[markers]) ~ 0 + log(g$vas[markers])))[[1]])
disutilities <- lapply(seq_along(worst), function(j) {
  states <- as.character(11111111 + (seq_len(worst[j] - 1)) * 10^(8 - j))
  unname(1 - pool(groups, groups$a$vas[states]^exponents[1], groups$b$vas[states]^exponents[2]))
})
corners <- sapply(disutilities, tail, 1)
constant <- uniroot(function(k) prod(1 + k * corners) - 1 - k, c(-1, -0.01), tol = 1e-14)$root
dead <- pool(groups, groups$a$sg[["dead"]], 0)

direct <- read_groups("direct.csv.gz")
states <- setdiff(names(direct$a$sg), c("dead", "pits"))
direct_dead <- pool(direct, direct$a$sg[["dead"]], 0)
observed <- pool(direct, direct$a$sg[states], direct$b$sg[states])
observed <- as.vector((observed - direct_dead) / (1 - direct_dead))
predicted <- sapply(strsplit(states, ""), function(levels) {
  alone <- mapply(function(table, level) c(0, table)[level], disutilities, as.integer(levels))
  1 - (prod(1 + constant * alone) - 1) / constant / (1 - dead)
})

correlations <- function(ratings) {
  results <- psych::ICC(ratings, lmer = FALSE)$results
  unname(as.matrix(results[c("ICC", "lower bound", "upper bound", "F", "df1", "df2", "p")]))
}
three <- cbind(observed, predicted, 0.1 + 0.7 * observed^2)

reference <- list(
  versions = as.list(sapply(c("base", "psych"), function(name) format(packageVersion(name)))),
  params = c(unlist(disutilities), constant, dead, unname(exponents)),
  observed = observed,
  predicted = predicted,
  icc = correlations(cbind(observed, predicted)),
  icc_three_columns = correlations(three)
)
jsonlite::write_json(reference, "reference.json", digits = I(12), auto_unbox = TRUE, pretty = TRUE)
