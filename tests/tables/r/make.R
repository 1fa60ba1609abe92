# Writes the R data files of the tests, whose contents are invented. Run `Rscript make.R` in this folder.

plants <- data.frame(
  site = factor(c("K\u00f6ln", "NA", NA), levels = c("NA", "K\u00f6ln")),
  plant = as.character(c(100000L, NA, 7L)),
  year = 2021:2019,
  mass = c(1.234, NA, 0.1 + 0.2),
  flowered = c(TRUE, NA, FALSE),
  date = as.Date(c("2021-04-03", NA, "1969-12-31")),
  moment = as.POSIXct(c("2021-04-03 00:00", NA, "2021-04-04 23:30"), tz = "Asia/Tokyo"),
  note = c(iconv("\u00e9t\u00e9", "UTF-8", "latin1"), "", NA)
)
saveRDS(plants, "plants.rds")
save(plants, file = "ascii.rda", ascii = TRUE, version = 2)
save(plants, file = "bzip2.rda", compress = "bzip2")

stages <- c("seedling", "adult")
square <- function(...) matrix(c(...), 2, byrow = TRUE, dimnames = list(stages, stages))
years <- list(A85 = square(0, 2, 0.3, 0.5), A86 = square(0, 1, 0.2, 0.6))
sites <- data.frame(site = "a", area = 4)
doubled <- function(x) 2 * x
save(plants, years, sites, doubled, file = "workspace.RData", compress = "xz")
