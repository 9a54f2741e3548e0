"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

SAMPLES_PER_BIN_PAIR = 5  # Automatic bins leave so many samples for each pair of bins (Cochran).
MAX_AUTO_BINS = 8  # The most automatic bins: those that fit the bit-packed kernels.
