"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# Samples are permuted within strata whose library sizes span this ratio. Tuned on null counts.
STRATUM_RATIO = 1.4
# The fewest samples in a stratum, so that it has enough distinct permutations. A choice.
MIN_STRATUM = 6
