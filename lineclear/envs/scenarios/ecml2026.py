"""Stand-ins for the 35 private scenarios of ECML 2026, in their published shape.

The numbers of trains and stops, the speeds, the dwell and the size of the map are the
competition's. Lines, periods, and the disturbances of levels 5 and 6 are our guesses.
"""

from typing import Any

from lineclear.envs.scenarios.generated_maps import MapSettings
from lineclear.envs.scenarios.timetables import TimetableSettings

NAME = REWARDS = "ecml2026"
MAP = MapSettings(width=150, height=120, cities=28, level_free=1)

_LINES = (8, 11, 14, 26, 28)
_STOPS = (3, 3, 4, 6, 6)
_FEW, _MANY = (36, 50, 62, 118, 210), (90, 125, 150, 300, 532)
_AT_ONCE = {"period": 0, "travel_factor": 1.1}
_LOOSE = {"period": 90, "travel_factor": 1.32}
_TIGHT = {"period": 45, "travel_factor": 1.155}
_BREAKDOWNS = {"malfunction_interval": 540, "malfunction_min": 20, "malfunction_max": 50}
_DELAYS = {"delay_interval": 10, "delay_min": 2, "delay_max": 5}
_WORSE = {
    "malfunction_interval": 360,
    "malfunction_min": 30,
    "malfunction_max": 70,
    "delay_interval": 5,
    "delay_min": 3,
    "delay_max": 10,
}


def _level(trains: tuple[int, ...], **shared: Any) -> tuple[TimetableSettings, ...]:
    return tuple(
        TimetableSettings(trains=count, lines=lines, stops=stops, **shared)
        for count, lines, stops in zip(trains, _LINES, _STOPS, strict=True)
    )


_LEVEL_4 = _level(_MANY, **_TIGHT, **_BREAKDOWNS, **_DELAYS)
LEVELS = (
    _level(_LINES, **_AT_ONCE),
    _level(_FEW, **_LOOSE),
    _level(_MANY, **_TIGHT),
    _level(_FEW, **_LOOSE, **_BREAKDOWNS),
    _LEVEL_4,
    _level(_MANY, **_TIGHT, **_WORSE),
    tuple(
        _LEVEL_4[-1].model_copy(update={"malfunction_interval": interval, "closures": closures})
        for interval, closures in ((540, 4), (480, 8), (420, 12), (360, 16), (300, 20))
    ),
)
"""`[level][test]`."""
