# Prints the package's version, then answers each line "task, rows, file" with the seconds taken.
package <- commandArgs(trailingOnly = TRUE)[1]
if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) quit()
cat(as.character(packageVersion(package)), "\n")

cross_validate <- function(design, y, fold, family) {
  grid <- max(abs(crossprod(design, y))) / length(y) * 0.01^seq(0, 1, length.out = 100)
  cv.glmnet(design, y, family = family, lambda = grid, foldid = fold + 1, standardize = FALSE)
}
tasks <- list(
  lasso = function(design, y, fold) cross_validate(design, y, fold, "gaussian"),
  logistic = function(design, y, fold) cross_validate(design, y, fold, "binomial"),
  forest = function(design, y, fold) {
    ranger(x = design, y = y, num.trees = 100, mtry = ncol(design) %/% 3, min.node.size = 5,
           importance = "impurity", num.threads = 1, oob.error = FALSE, write.forest = FALSE)
  }
)

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- strsplit(line, "\t")[[1]]
  table <- matrix(readBin(request[3], "double", file.size(request[3]) / 8), as.integer(request[2]))
  design <- table[, -(1:2)]
  colnames(design) <- seq_len(ncol(design))
  start <- Sys.time()
  tasks[[request[1]]](design, table[, 1], table[, 2])
  cat(as.numeric(Sys.time() - start, units = "secs"), "\n")
  flush(stdout())
}
