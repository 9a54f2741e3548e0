"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# Samples are permuted within strata whose library sizes span this ratio. Tuned on null counts.
STRATUM_RATIO = 1.4
# The fewest samples in a stratum, so that it has enough distinct permutations. A choice.
MIN_STRATUM = 6

# Time series. Choices, checked on the real tables and on simulated series and designs.

MIN_SERIES = 11  # Fewer samples cannot show that they are a time series.
MIN_STRIDED = 48  # The fewest samples that must remain when only every second or fourth is taken.
SLOWEST_SHARES = (1, 0.25, 0.05)  # Autocorrelation is sought in these fractions of the variables,
MIN_SLOWEST = 20  # but in no fewer than this.
SHARED_FACTORS = 5  # The most principal components that are set aside first.
BETWEEN = 2 / 3  # The fraction that must lie between their neighbours. Groups give at most 1/2.
SERIES_P_VALUE = 0.002  # Of that fraction, against 1/2.
