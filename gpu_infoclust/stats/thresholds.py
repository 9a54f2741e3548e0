"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

SIGNIFICANT = 0.05  # The FDR for trait associations and enrichments. A convention.
MAX_LEAVE_ONE_OUT = 2000  # Among more samples, no single one carries an association. A choice.
FEW_MATCHES = 0.2  # Warn if a smaller fraction of the gene names match the sets'. A choice.
PRESERVATION_FDR = 0.01  # The FDR at which a module holds in another table. A convention.
PERMUTATIONS = 500  # Of the genes, in the preservation test. A choice, for speed.
MIN_FOUND = 3  # The fewest genes of a module that can be tested: more than one pair.
MIN_RETAINED = 0.5  # The fraction of its strength that a module must retain to hold. A choice.
MIN_STRATUM = 40  # The fewest genes among which matched random genes are drawn. A choice.
BROAD_FACTORS = 3  # The most hidden factors whose loadings they are matched in. A choice.
MIN_SMOOTHED = 3  # The fewest frequencies on each side that a spectrum is smoothed over. A choice.
# A trait test uses ranks if the skewness or excess kurtosis of its null distribution is over this,
# which can change a p-value of 0.001 by half.
MAX_SKEWNESS = 0.1
JARQUE_BERA = 10  # And if this statistic shows that the eigengene is not normal, at p = 0.01.
MIN_REPLICATES = 3  # Groups of this size can explain an eigengene's skewness. A choice.
