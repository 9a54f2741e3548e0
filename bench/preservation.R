# Zsummary and medianRank of given modules: Rscript preservation.R FIRST SECOND LABELS RESULT
suppressMessages(library(WGCNA))
paths <- commandArgs(TRUE)
tables <- lapply(paths[1:2], function(path) list(data = read.csv(path, row.names = 1)))
names(tables) <- c("first", "second")
found <- modulePreservation(
  tables, list(first = paste0("m", scan(paths[3]))), nPermutations = 50, randomSeed = 1,
  greyName = "m-1", savePermutedStatistics = FALSE, verbose = 0
)$preservation
z <- found$Z[[1]][[2]]
write.csv(
  data.frame(z = z$Zsummary.pres, rank = found$observed[[1]][[2]]$medianRank.pres, row.names = rownames(z)),
  paths[4]
)
