"""Limits on input, well above real use. Past them a file is refused before it can cost much."""

MAX_FILE_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
MAX_NESTING = 32
MAX_BIDDERS = 200_000
MAX_GOODS = 2_000
MAX_NAME = 200
MAX_GENERATED_VALUES = 5_000_000
MAX_CASES = 100_000
# The package auction takes at least one round per tick.
MAX_PACKAGE_TICKS = 5_000
MAX_ROWS = 500_000
MAX_COLUMNS = 2 * MAX_GOODS + 10
MAX_CELLS = 40_000_000
MAX_MERGED_CELLS = 5_000_000
MAX_SWEEP_RUNS = 1_000_000
MAX_CATS_PACKAGES = 100_000
# CP-SAT adds up all the packages' quantities of a good in 64 bits.
MAX_PACKAGE_SUPPLY = 10**12
