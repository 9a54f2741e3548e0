# Signed consensus modules of tables of samples x genes: Rscript consensus.R RESULT TABLE TABLE...
# The power is the authors' advice for signed networks of over 40 samples. Prints the seconds.
suppressMessages(library(WGCNA))
paths <- commandArgs(TRUE)
tables <- lapply(paths[-1], function(path) list(data = read.csv(path, row.names = 1)))
start <- proc.time()[["elapsed"]]
found <- blockwiseConsensusModules(
  tables, power = 12, networkType = "signed", minModuleSize = 30, deepSplit = 2,
  pamRespectsDendro = FALSE, mergeCutHeight = 0.25, numericLabels = TRUE, verbose = 0
)
write(found$colors - 1, paths[1], 1)
cat("\n", proc.time()[["elapsed"]] - start, "\n")
