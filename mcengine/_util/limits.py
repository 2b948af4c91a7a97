"""The sizes past which a request is refused at once."""

MAX_N = 1_000_000
MAX_REPLICATIONS = 10**10
MAX_DIGITS = 10
MAX_CELLS = 100_000
MAX_CORE_SECONDS = 365 * 86_400
MAX_WORKERS = 1024
MAX_SEED = 2**63 - 1

# These two keep every simulated value in memory.
MAX_SIMULATED_VALUES = 10**8
MAX_TEST_REPLICATIONS = 10**7

MAX_FILE_BYTES = 100 * 2**20

# A formula's length in characters, its nesting of brackets, signs and powers, and the height of its tree.
MAX_FORMULA_LENGTH = 2000
MAX_FORMULA_DEPTH = 30
MAX_FORMULA_HEIGHT = 100
MAX_NESTED_AVERAGES = 4
# The values of t that one Avg, Int or Sup may have to sort for one sample.
MAX_KNOTS = 20_000_000
# The statistics that one list of values may give.
MAX_LISTED = 1000
