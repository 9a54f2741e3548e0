"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

SIGNIFICANT = 0.05  # The FDR for trait associations and enrichments. A convention.
MAX_LEAVE_ONE_OUT = 2000  # Among more samples, no single one carries an association. A choice.
FEW_MATCHES = 0.2  # Warn if a smaller fraction of the gene names match the sets'. A choice.
PRESERVATION_FDR = 0.01  # The FDR at which a module holds in another table. A convention.
PERMUTATIONS = 500  # Of the genes, in the preservation test. A choice, for speed.
MIN_FOUND = 3  # The fewest genes of a module that can be tested: more than one pair.
