"""The figures of the model, in metres and seconds, and the sizes beyond which input is refused."""

STOPPING_GAP = 20.0
"""Authority ends this far short of a signal. No sight is shorter, so a waiting driver sees it."""
DEFAULT_SIGHT = 200.0
SWITCH_TIME = 5.0

BRANCH_CLEARANCE = 50.0
"""Nothing new stands nearer to a switch on its branches, or to a diamond crossing."""
COMMON_CLEARANCE = 23.0
"""Nothing new stands nearer to a switch on its common side."""
SIGNAL_SPACING = 20.0

TOLERANCE = 1e-4
"""A train that is this close to a point has reached it. The planner allows a tenth of it."""

CAPACITY_BUDGET = 20_000_000
SIGNALS_BUDGET = 60_000_000

MOST_STATION_BYTES = 16 * 2**20
MOST_XML_ELEMENTS = 200_000
MOST_USAGE_BYTES = 2**20
MOST_SWITCHES = 500
MOST_SIGNALS = 2000
MOST_ROUTES = 20_000
MOST_TRAINS = 40
MOST_VISITS = 50
MOST_SCENARIOS = 50
LARGEST_NUMBER = 1e8
