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
# For a time series, PERMUTED_VARIABLES is multiplied by this: there are two kinds of surrogate,
# and the null distribution has a longer tail than an exponential one. A choice.
MORE_SURROGATES = 4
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
# The neighbours of each variable in a neighbour graph. Tuned: 5 to 8 do equally well, and 15 worse.
NEIGHBOURS = 5
# The fewest genes in a module of the strong factors. A choice: the gene test's false discoveries
# can make up smaller ones.
MIN_FACTOR_MODULE = 10
# An eigengene is replaced if another correlates this much better with the lowest decile of the
# core. A choice.
BETTER_EIGENGENE = 0.1
# The fewest variables in a group that is split: more than one neighbourhood.
MIN_TO_SPLIT = NEIGHBOURS + 3
# The FDR at which a gene's neighbours are closer than permuted ones, and at which it is assigned.
# A convention; a submodule needs three such genes that are each other's neighbours.
SUBMODULE_FDR = 0.1
# How many permuted genes make up that test's null distribution. A choice, for speed.
NULL_GENES = 300
# Submodules whose residuals correlate above this are merged. Tuned: flat from 0.35 to 0.65.
SUBMODULE_MERGE = 0.5
# A sample with more of an eigengene's variance outweighs all the others, and drives the module.
ONE_SAMPLE = 0.5
# Under the strict floor, such a module needs this fraction of all genes. Tuned: on null counts, a
# shallow sample's modules had under half as many.
NOISY_SAMPLE_GENES = 0.01
# The length of one event, such as a spike, as a fraction of the time series. A choice: long enough
# for a transient to decay, and far too short to hold half the variance of a stationary signal.
EVENT_LENGTH = 0.02
# The fewest effective samples, beyond the eigengene, in which residuals can be told apart.
MIN_SPLIT_SAMPLES = 4
# The FDR at which each study of a consensus must have a module. A convention, as for preservation.
CONSENSUS_FDR = 0.01
