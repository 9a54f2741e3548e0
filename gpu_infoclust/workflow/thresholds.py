"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# The defaults of `analyze` for the modules. Tuned; docs/modules.md gives the reasons.

MERGE = 0.65  # Modules whose factors correlate above this are merged.
ADOPT = 0.25  # The least module membership (kME) at which a gene is assigned.
ADOPT_CELLS = 0.1  # The same for single cells, in which all correlations are low.
MERGE_UNADJUSTED = 0.8  # If hidden factors are left in, everything correlates, so both are higher.
ADOPT_UNADJUSTED = 0.5

# Bulk data. Tuned on the real tables and on null counts.

MIN_READS = 5  # Lower counts are dominated by sampling noise.
MANY_SAMPLES = 40  # With this many samples, a shallow study keeps genes that reach a single read,
SHALLOW_FRACTION = 0.25  # if under this fraction of those reach MIN_READS.
STRONG_FACTOR = 2.0  # Adjust if a hidden factor is this many times the largest noise eigenvalue,
MAX_INFLATION = 1.25  # or if the variance of null correlations is inflated by this factor.
FEW_SAMPLES = 12  # Under this many degrees of freedom, warn that only tight modules can be found.
FLOORED = 0.01  # Logarithms stop at zero if over this fraction of them are zero.

# Tables of selected genes, whose effect normalisation would remove. Choices.

SELECTED_GENES = 5000  # A larger table is no such selection.
LARGE_OFFSET = 1.0  # The size factors must differ by this much, as log2,
MIN_GROUPED = 6  # among this many samples. Without a trait that explains them,
OPPOSED_GENES = 0.1  # this fraction of the genes must follow them even after normalisation,
CHANCE_SQUARES = 5  # with a squared correlation over this divided by the number of samples.

# Designed experiments. Tuned on subsamples of the real tables; docs/analyze.md gives the reasons.

SMALL_EXPERIMENT = 16  # With fewer samples, strong factors that act on particular genes are kept.
COMPENDIUM = 40  # With this many, they make modules only if a trait explains them.
MAX_DESIGNED = 200  # With more, they never do. A choice, for speed.
TRAIT_SHARE = 0.5  # A trait explains a factor if it explains over this fraction of its variance.
TRAIT_FACTORS = 3  # How many of the strongest factors are tested against the traits.
TRAIT_MEMBERSHIP = 0.7  # A gene then needs no more than about half of its variance from them.

# Single cells. Tuned on droplet data, against large bulk studies.

MIN_CELLS = 500  # Fewer samples are taken for cells only if the user says so.
MANY_CELLS = 5000  # This many are cells if they are shallow, or are stored as cells are.
SHALLOW_COUNT = 10  # Counts are shallow if the median of the non-zero ones is under this.
SHALLOW_ZEROS = 0.5  # Shallow counts are cells if over this fraction are zero.
SPARSE_ZEROS = 0.75  # Any non-negative values are cells if over this fraction are zero.
MIN_DETECTIONS = 20  # Genes that are detected in fewer cells correlate by chance.
TOP_GENES = 2000  # How many highly variable genes are kept, as in Seurat.
MAX_COMPARED_GENES = 4000  # The most genes of cells that `compare` keeps. A choice, for memory.

# Networks. Choices.

DENSE = 0.9  # A matrix is full if over this fraction of its pairs have a value.
MAX_FISHER_Z = 5.0  # A correlation of 0.9999. A matrix with larger values holds something else.
DISTANCES = -0.5  # Values are distances if they correlate below this with the rows' similarity.
MIN_TIME_POINTS = 8  # Fewer cannot be shifted into enough different surrogates.
MATRICES_HELD = 5  # The copies of a correlation matrix that are in memory at once.
