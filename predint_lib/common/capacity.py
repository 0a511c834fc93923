"""The largest inputs accepted. Each is far above real use; past it, the product refuses at once."""

FILE_BYTES = 500_000_000
UNPACKED_WORKBOOK_BYTES = 1_000_000_000
CELLS = 100_000_000
# Instructions that SQLite may spend on one table or view.
SQL_STEPS = 2_000_000_000
SERIES = 20_000
LEVELS = 100_000
# Factors crossed with the largest one form a dense matrix in every refit.
CROSSED_LEVELS = 500
RANDOM_TERMS = 12
FIXED_COLUMNS = 200
FUTURE_VALUES = 10_000
NBOOT = 10_000_000
# Replicates times separately calibrated future rows.
PIVOTS = 20_000_000
SHARDS = 1_000
COUNT = 10**12
# Squares of larger measurements would overflow.
MAGNITUDE = 1e100
