# Writes an invented database in both forms that COMPADRE takes. Run `Rscript make.R` in this folder.

square <- function(...) matrix(c(...), 2, byrow = TRUE)
one <- function(seeds, U = square(0.2, 0, 0.3, 0.7)) {
  F <- square(0, seeds, 0, 0)
  list(matA = U + F, matU = U, matF = F, matC = 0 * F)
}
unsplit <- one(1)
unsplit[-1] <- list(matrix(NA, 2, 2))
mat <- list(one(0.5), one(1.5), one(1), one(2), unsplit, one(1))
metadata <- data.frame(
  SpeciesAccepted = rep(c("Planta ficta", "Herba inventa"), each = 3),
  Authors = "Invented", MatrixPopulation = "Meadow",
  MatrixComposite = c("Individual", "Individual", "Mean", "Individual", "Individual", "Seasonal"),
  MatrixStartYear = c(2001, 2002, 2001, 1990, 1990, 1990),
  MatrixSplit = c(rep("Divided", 4), "Indivisible", "Divided"),
  ProjectionInterval = c(1, 1, 1, 5, 1, 0.5)
)
classes <- data.frame(MatrixClassOrganized = c("prop", "active"), MatrixClassAuthor = c("In the soil", "Adult"))

compadre <- list(metadata = metadata, matrixClass = rep(list(classes), 6), mat = mat, version = list(Version = "0"))
save(compadre, file = "list.RData")

setClass("CompadreMat", representation(
  matA = "matrix", matU = "matrix", matF = "matrix", matC = "matrix", matrixClass = "data.frame"
))
setClass("CompadreDB", representation(data = "data.frame", version = "list"))
metadata$mat <- lapply(mat, function(parts) do.call(new, c("CompadreMat", parts, list(matrixClass = classes))))
Compadre <- new("CompadreDB", data = metadata, version = list(Version = "0"))
save(Compadre, file = "object.rda")
