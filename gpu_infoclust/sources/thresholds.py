"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# The exact method stalls if the others leave so many variables under this share of their variance:
DETERMINED = 1e-4
STALL_COUNT, STALL_FRACTION = (
    1000,
    0.25,
)  # both limits together. Tuned on tables of 4 to 30 samples.
# A power is chosen to bring the mean connectivity, as WGCNA defines it, under this. Tuned on those.
CONNECTIVITY = 10
# The shrinkage that goes with it, which bounds the matrix's condition. A choice.
SMALL_SHRINKAGE = 0.01
