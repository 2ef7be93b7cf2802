"""How much input is accepted. Each limit lies above a national register's size."""

MOST_ROWS = 10_000_000  # read from one file
MOST_ROWS_KEPT = 2_000_000  # after its filters; also the most points on a grid
MOST_STREAMED_BYTES = 2_000_000_000  # of a text table, unpacked
MOST_LOADED_BYTES = 500_000_000  # of a file that is read whole, unpacked
MOST_SCENARIO_BYTES = 10_000_000
MOST_EVENTS = 200_000  # repeats included
MOST_YEARS = 100
MOST_MONEY = 1e13  # float64 holds whole cents exactly up to here
MOST_METRES = 1e8
MOST_PATTERN_BYTES = 5_000_000
MOST_RASTER_CELLS = 500_000_000  # in the window that is read
MOST_TERRAIN_CELLS = 16_000_000  # that are kept; finer terrain is averaged down to this
MOST_ZONES = 2000
MOST_BUDGET_FACTOR = 1000
MOST_CARRIERS = 64
MOST_STATIONS = 1_000_000  # with traffic: those on air and the options, on all carriers
