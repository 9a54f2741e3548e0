"""The constants of this package that change a result. See docs/contributing.md for "tuned"."""

# The reweighted graph. Tuned; docs/networks.md gives the reasons.

WALK_STEPS = 3  # The length of the random walks whose profiles are compared.
BEST_PAIRS = 3  # Each node keeps so many of its most similar nodes, and any that tie with those.
COSINE_POWER = 4  # Soft thresholding, as in WGCNA. Plain cosines are too alike to show groups.

# Bounds on the work for each node. Choices.

PROFILE_LENGTH = 128  # A profile keeps its largest coordinates.
CANDIDATES = 32  # A node is compared with those where its walk is most overrepresented.
WALKED_EDGES = 1024  # A walk leaves a hub only by its strongest edges.
DIFFUSION_STEPS = 10  # Labels diffuse for this many steps, and then until they reach no new node.
MAX_DIFFUSION_STEPS = 100  # A node that is farther than this from every core stays unassigned.
DIFFUSED_LABELS = 8  # A node holds only its likeliest labels.

# Refinement and weights. Choices.

MIN_EVIDENCE = 4.3  # Bits: odds of 20 to 1 against the random graph.
MERGED_SHARE = 0.1  # Each round merges this many pairs for each community, and at least one.
HEAVY_TAILED = 0.5  # Weights are also tried as logarithms if (sum w)^2 / sum w^2 is under this
# fraction of the edges.

# Correlations.

STRONGEST_CORRELATIONS = 15  # Each node's edges in the graph. Tuned.
WEAKEST_EDGE = 0.5  # Times the node's second strongest correlation. A choice.
MEMBER_Z = 3.0  # A member correlates with its community by so many standard errors,
MEMBER_SHARE = 2 / 3  # or by this fraction of what is typical there. Both are tuned.
NOISE_MATRICES = 4  # How many correlation matrices of noise a division must beat. A choice.
NOISE_NODES = 2000  # Small matrices vary more, so up to 20 are drawn, of so many nodes in all.
NOISE_MARGIN = 1.5  # By what factor. Tuned on noise, with and without a global signal.
DOMINANT_FACTOR = 2  # Undivided signals are one community if a factor is this many times the next.
SIGNAL_FDR = 0.01  # For the test that a signal correlates with any others. A choice.
SURROGATES = 40  # Of each kind, for that test. A choice.
NULL_VALUES = 2000  # A few signals take more surrogates, for a null of this many values.
MIN_SURROGATES = 5  # The fewest, in a recording that is too large for more. A choice.
SUBJECT_P_VALUE = 0.05  # For the test that a community is present in one subject. A choice.
