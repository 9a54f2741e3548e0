"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# The default for the fewest variables in a core: the smallest set that is more than a pair.
MIN_SIZE = 3
# The normal quantile of the two-sided 5% test that tells branches apart. A convention.
Z_95 = 1.96
# The most variables of each branch that this test compares. A choice, for speed.
MAX_COMPARED = 100
# The probability that noise passes the floor of one kurtosis class. Tuned on noise tables.
FALSE_POSITIVE_RATE = 0.0025
# Each class admits this many times the kurtosis of the one before. Tuned on noise tables.
KURTOSIS_RATIO = 1.5
# How many of the highest null levels the exponential tail is fitted to. Tuned on noise tables.
TAIL_EVENTS = 40
# Permute until this many variables were permuted in all, which gives hundreds of null clusters.
PERMUTED_VARIABLES = 4000
# But stop after this many entries, once there are MIN_PERMUTATIONS. Both are choices, for speed.
PERMUTED_ENTRIES = 2 * 10**7
MIN_PERMUTATIONS = 5
# Above this many variables, the cubic search for triples is permuted only once. For speed.
MAX_REPEATED_TRIPLES = 300
# The fewest correlated variables that are weighed as evidence for a seed. Tuned on simulations.
EVIDENCE_RANKS = 12
# The most bits that one link counts for (r = 0.97). Tuned on null counts: in few samples, low
# counts are exact copies by chance, which a permutation of normalised values does not reproduce.
NEAR_COPY = 2.0
# The FDR of assignment by level, and that of assignment by membership. Conventions.
LEVEL_FDR = 0.01
MEMBERSHIP_FDR = 0.05
# The largest that the latter may become after Storey's correction. Tuned.
MAX_CORRECTED_FDR = 0.2
# The discount on a correlation whose sign opposes most of a module. Tuned: the genes of a complex
# or an operon correlate positively.
OPPOSITE_DISCOUNT = 0.25
# The fraction of the samples in a stability replicate, as in consensus clustering (Monti 2003).
REPLICATE_FRACTION = 0.8
# The fewest samples that can be resampled. A choice.
MIN_RESAMPLED = 8
