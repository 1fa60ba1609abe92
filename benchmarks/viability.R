# The simulation of perennia.viability as a plain loop, for plants that mate at random. benchmarks/viability.py runs it.
# Rscript viability.R FOLDER RUNS YEARS THRESHOLD DEMOGRAPHIC GENES prints its processor seconds, then the last year's
# chance of extinction, median count and heterozygosity left.

arguments <- commandArgs(trailingOnly = TRUE)
numbers <- function(name) scan(file.path(arguments[1], name), quiet = TRUE)
runs <- as.integer(arguments[2])
years <- as.integer(arguments[3])
threshold <- as.numeric(arguments[4])
demographic <- as.logical(arguments[5])
genes <- as.logical(arguments[6])

start <- numbers("start")
counted <- numbers("counted") > 0
stages <- length(start)
matrices <- function(name) asplit(array(numbers(name), c(stages, stages, length(numbers(name)) / stages^2)), 3)
survival <- matrices("survival")
births <- matrices("births")
fates <- lapply(survival, function(one) rbind(one, pmax(0, 1 - colSums(one))))
diagonal <- seq(1, stages^2, stages + 1)

heterozygosity <- function(n, between, within) {
  (sum(n * (between %*% n)) + sum(n * pmin(n, 1) * (within / 2 - between[diagonal]))) / sum(n)^2
}
others <- if (demographic) function(flow) flow - 1 else function(flow) flow^3 / (1 + flow + flow^2)

simulate <- function() {
  counts <- matrix(0, runs, years + 1)
  left <- matrix(NA, runs, years + 1)
  for (run in seq_len(runs)) {
    n <- start
    between <- matrix(1, stages, stages)
    within <- rep(1, stages)
    at_first <- heterozygosity(n, between, within)
    counts[run, 1] <- sum(n[counted])
    picks <- sample.int(length(survival), years, replace = TRUE)
    lived <- matrix(0, stages, stages)
    for (year in seq_len(years)) {
      pick <- picks[year]
      born <- births[[pick]] * rep(n, each = stages)
      if (demographic) {
        for (stage in seq_len(stages)) lived[, stage] <- rmultinom(1, n[stage], fates[[pick]][, stage])[-(stages + 1)]
        born[] <- rpois(stages^2, born)
      } else {
        lived <- survival[[pick]] * rep(n, each = stages)
      }
      after <- .rowSums(lived + born, stages, stages)
      if (sum(after) == 0) break
      if (genes) {
        per_plant <- 1 / (after + (after == 0))
        s <- lived * per_plant
        b <- born * per_plant
        apart <- between[diagonal]
        met <- (within / 2 - apart) / pmax.int(n, 1)
        extra_s <- s * (others(lived) * per_plant - s)
        extra_b <- b * (others(born) * per_plant - b)
        either <- s + b
        by_met <- rep(met, each = stages)
        between <- tcrossprod(either %*% between + either * by_met, either) - tcrossprod(s * by_met, s)
        pairs <- 1 + .rowSums(extra_s + extra_b, stages, stages)
        own <- (between[diagonal] + extra_s %*% apart + extra_b %*% (apart + met)) / pairs
        within <- drop(s %*% within + b %*% (apart + met))
        alone <- pairs < 1e-9
        own[alone] <- within[alone] / 2
        between[diagonal] <- own
        if (sum(after) >= 1) left[run, year + 1] <- heterozygosity(after, between, within) / at_first
      }
      n <- after
      counts[run, year + 1] <- sum(n[counted])
    }
  }
  extinct <- rowMeans(apply(counts < threshold, 1, cummax))
  band <- apply(counts, 2, quantile, c(0.025, 0.5, 0.975))
  c(extinct[years + 1], band[2, years + 1], colMeans(left, na.rm = TRUE)[years + 1])
}

set.seed(1)
took <- system.time(result <- simulate())
cat(took[["user.self"]] + took[["sys.self"]], result, "\n")
