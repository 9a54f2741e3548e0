"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# The largest bias of the MMI, in bits, at which "auto" is exact. Derived in docs/choosing.md.
SUPPORTED = 0.05
# The bias, in bits, above which an exact run attenuates the correlations. Derived there too.
SWAMPED = 0.2
# The power that attenuates them. Tuned; WGCNA's soft thresholds are of the same size.
WIDE_POWER = 8
# The shrinkage that makes a singular neighbourhood solvable. A choice.
RESCUE_SHRINKAGE = 0.05
# The default number of variables in a neighbourhood of the local method. Tuned.
NEIGHBORHOOD = 4
