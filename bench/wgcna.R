# WGCNA on a table of samples x genes: Rscript wgcna.R TABLE.csv LABELS.csv unsigned|signed SIZE
# Writes the labels of two settings, and prints the seconds that the fine one took. SIZE is its
# smallest module.
suppressMessages(library(WGCNA))
arguments <- commandArgs(TRUE)
X <- as.matrix(read.csv(arguments[1], header = FALSE))
type <- arguments[3]
start <- proc.time()[["elapsed"]]
power <- pickSoftThreshold(
  X, powerVector = c(1:10, seq(12, 20, 2)), networkType = type, verbose = 0
)$powerEstimate
if (is.na(power)) { # The authors' advice, by the number of samples.
  power <- (9 - findInterval(nrow(X), c(20, 30, 40))) * (if (type == "signed") 2 else 1)
}
fine <- blockwiseModules(
  X, power = power, networkType = type, minModuleSize = as.integer(arguments[4]), deepSplit = 4,
  numericLabels = TRUE, saveTOMs = TRUE, saveTOMFileBase = tempfile(), useInternalMatrixAlgebra = FALSE
)
seconds <- proc.time()[["elapsed"]] - start
usual <- recutBlockwiseTrees(
  X, fine$goodSamples, fine$goodGenes, fine$blocks, fine$TOMFiles, fine$dendrograms,
  networkType = type, minModuleSize = 20, deepSplit = 2, numericLabels = TRUE
)
write.csv(data.frame(usual = usual$colors - 1, fine = fine$colors - 1), arguments[2], row.names = FALSE)
cat("\n", seconds, "\n")
