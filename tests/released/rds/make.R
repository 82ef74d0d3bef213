# Wrote this folder's files, under the release. They stand for those on users' disks.
library(qolfast)
states <- c(11111, 13224, 21111, 55555)
saved <- list(
  value_set = value_set("eq5d5l-dk"),
  draws = draws("eq5d5l-dk", 3, seed = 1),
  distribution = distribution("eq5d5l-dk")
)
for (name in names(saved)) saveRDS(saved[[name]], paste0(name, ".rds"))
saveRDS(file = "results.rds", list(
  states = states,
  utilities = score(states, saved$value_set),
  drawn = score(states, saved$draws),
  means = cohort_mean(states, saved$draws),
  below = count_below(saved$distribution, 0),
  quartiles = quantile(saved$distribution)
))
