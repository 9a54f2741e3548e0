"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# Data type. All are tuned, on real tables of each type and on rescaled copies of them.

MAX_LOG = 64  # The largest plausible log2 expression value.
MAX_SMALL_COUNT = 10_000  # In counts, the lowest decile of the positive values is under this.
WHOLE_FRACTION = 0.2  # Estimated counts have more whole numbers; rounding to 0.1 leaves a tenth.
LONG_TAIL = 10  # On a linear scale, the 99.9th percentile is over this times the median.
ASYMMETRY = 4  # It is also over this times the size of the negative values, if there are any.
MIN_DISPERSION = 0.5  # Counts have at least this variance over mean; Poisson's is 1.
LINEAR_SLOPE = 0.75  # The slope of log SD on log mean: 1 on a linear scale, under 0.5 for logs.
Z_SCORE_SIZE = (
    3  # The median negative value of z-scores is smaller than this. A background's is not.
)
PROPORTION_ERROR = 0.02  # Relative abundances sum to 1 or to 100 within this fraction.

# Counts that were scaled or log-transformed. Choices.

SMALL_COUNT = 6  # Up to this count, neighbouring values are far apart even after rounding,
ROUNDED = 0.025  # which moves them by at most this fraction.
MIN_SMALL = 30  # It takes this many such values to tell.
WHOLE_CELLS = 0.95  # In cells, this fraction of them must fit, as a cell may lack a count of 1.

# Zeros that stand for missing values. Tuned on proteomics tables and on counts.

MIN_WITH_ZEROS = 0.1  # The fraction of variables that must have zeros; a few are simply off.
SIGNED_FRACTION = 0.05  # With a larger fraction of negative values, zero is no lower limit.
ZERO_SPIKE = 5  # Zero must then be this many times as common as any other value.
FAR_COUNT = 30  # A gene whose other counts are all above this does not fall to zero by chance.
FAR_LOG = 3.0  # The same on a log scale,
FAR_LOG_SDS = 4  # where the lowest value must also be this many typical SDs above zero.
FAR_FRACTION = 0.75  # The fraction of the zeros that must be in such variables.

# Filters. Conventions, after edgeR's filterByExpr and WGCNA's goodSamplesGenes.

MIN_EXPRESSING = 3  # A gene must be expressed in this many samples,
EXPRESSING_FRACTION = 0.01  # and in this fraction of them.
MAX_MISSING = 0.5  # The largest fraction of missing values that `analyze` keeps by default.
MAX_PROBES = 50  # A name with more rows stands for "no gene".

# Normalisation. Tuned on simulated counts with planted modules.

MIN_TO_NORMALISE = 20  # Among fewer variables, a module would be taken for library size.
REFERENCE_OBSERVED = 0.75  # A reference gene is observed in this fraction of the samples,
REFERENCE_ZEROS = 0.02  # and is zero in at most this fraction.
MIN_REFERENCE = 0.1  # With a smaller fraction of such genes, size factors come from the totals.
NEGATIVE_FRACTION = 0.25  # With more negative values, a table holds ratios or z-scores.
COMMON_CORRELATION = 0.1  # A typical correlation above this points to unequal library sizes.

# Pearson residuals.

THETA = 100.0  # The technical overdispersion of UMI counts (Lause et al. 2021).
MAX_PERMUTED_CELLS = 20_480  # Tuned: with more, the noise floor falls below the model's misfit.
ONE_CELL = 1 / 30  # The most that one cell adds to a correlation; sctransform's clipping rule.
MIN_CLIP = 4.0  # But residuals are never clipped below this. A choice.

# Sample quality control. Tuned on real tables with spoiled samples added.

MIN_TO_SCREEN = 20  # Among fewer variables, sound samples look odd or alike by chance.
MIN_DISTINCT = 8  # Equal samples are duplicates only if they have this many distinct values.
NEARLY_EMPTY = 0.02  # An empty sample has under this fraction of the median total or coverage.
OUTLIER_DISTANCE = 2.5  # An outlier's median deviation is this many times the usual one.
SIMILAR = 0.5  # It is kept, as a rare condition, if it correlates this well with another sample.
DUPLICATE_DISTANCE = 1e-3  # A duplicate's squared distance, as a fraction of the usual one.
DUPLICATE_OVERLAP = 0.9  # Of the variables that either of two duplicates has, both have this share.
REPLICATE_DISTANCE = 0.4  # A replicate's, as a fraction of that to the next nearest sample.
FAR_FEWER = 0.6  # Warn if the independent samples are at most this fraction of all samples.
MAX_Z = 6  # Robust z-scores are clipped here before samples are compared.

# Hidden factors. Tuned on simulated batches and on the real tables.

MIN_TO_ADJUST = 50  # Among fewer variables, a module and a hidden factor look alike.
RIDGE = 1 / 3  # Directions under this fraction of the mean variance are not scaled up.
MAX_ROTATED = 48  # The most components that varimax rotates.
ROTATION_SPARSITY = 1.5  # How sparse rotation alone makes a factor look, in standard errors.
CLEAR_OF_NOISE = 1.25  # A factor this many times the largest noise eigenvalue is shrunk further.
MODULE_LOADING = 3  # A loading this many times a factor's typical one marks a module's member.

# The strong factors of a small experiment.

SIGN_FLIPS = 10  # Null tables for each factor. Few do, as their first eigenvalues hardly differ.
FACTOR_SDS = 4  # A factor must exceed the null mean by this many SDs: p < 0.002 by Student's t.
FACTOR_MARGIN = 1.1  # And by this ratio, for what sign flips miss. Tuned on null counts.
MAX_FACTORS = 20  # The most that are tested. A choice, for speed.
ANDERSON_DARLING = 2.492  # The 5% point of that test of the loadings (Marsaglia 2004).
RESPONSE_FDR = 0.05  # The FDR at which a gene responds to the factors. A convention.
MAX_PRIOR_FREEDOM = 50  # The largest weight of the prior variance. A choice.

# Prewhitening, which also uses RIDGE.

SMOOTHED_FREQUENCIES = 5  # The width of the moving average of the power spectrum. A choice.
