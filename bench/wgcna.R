# WGCNA on a table of samples x genes: Rscript wgcna.R TABLE.csv LABELS.csv
# Writes the labels of two settings, and prints the seconds that the fine one took.
suppressMessages(library(WGCNA))
paths <- commandArgs(TRUE)
X <- as.matrix(read.csv(paths[1], header = FALSE))
start <- proc.time()[["elapsed"]]
power <- pickSoftThreshold(X, powerVector = c(1:10, seq(12, 20, 2)), verbose = 0)$powerEstimate
if (is.na(power)) power <- 6 # The authors' advice for unsigned networks of over 40 samples.
fine <- blockwiseModules(
  X, power = power, maxBlockSize = ncol(X), minModuleSize = 4, deepSplit = 4,
  numericLabels = TRUE, saveTOMs = TRUE, saveTOMFileBase = tempfile(), useInternalMatrixAlgebra = FALSE
)
seconds <- proc.time()[["elapsed"]] - start
usual <- recutBlockwiseTrees(
  X, fine$goodSamples, fine$goodGenes, fine$blocks, fine$TOMFiles, fine$dendrograms,
  minModuleSize = 20, deepSplit = 2, numericLabels = TRUE
)
write.csv(data.frame(usual = usual$colors - 1, fine = fine$colors - 1), paths[2], row.names = FALSE)
cat("\n", seconds, "\n")
