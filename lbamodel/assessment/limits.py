"""The largest inputs that are accepted. docs/inputs.md lists them."""

MAX_FILE_BYTES = 20_000_000
MAX_YEARS = 500
MAX_BINS = 250
MAX_FLEETS = 30

# A small file can describe a huge table: a workbook is compressed, and short rows are padded.
MAX_COLUMNS = 1_000
MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
