"""Generated maps: their settings, the Flatland 3 suite, and the call to Flatland's generator."""

import warnings
from collections.abc import Mapping
from fractions import Fraction
from math import isclose
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from lineclear.envs.bridge.random_streams import global_random_kept
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.files.saved_env import check_extent
from lineclear.inputs.config import Settings
from lineclear.inputs.errors import InputError, brief, one_line
from lineclear.railway.state import MAX_TRAINS
from lineclear.railway.track import MAX_SIDE

_ARGUMENTS = {
    "n_agents": "trains",
    "x_dim": "width",
    "y_dim": "height",
    "n_cities": "cities",
    "max_rail_pairs_in_city": "rail_pairs_in_city",
    "max_rails_between_cities": "rails_between_cities",
    "grid_mode": "grid_mode",
    "p_level_free": "level_free",
    "line_length": "stops",
    "speed_ratios": "speeds",
    "malfunction_interval": "malfunction_interval",
    "malfunction_duration_min": "malfunction_min",
    "malfunction_duration_max": "malfunction_max",
}
"""Our setting for each argument of `env_generator`."""


def _ratio(value: object) -> float:
    above, _, below = str(value).partition("/")
    try:
        return float(Fraction(float(above)) / int(below or 1))
    except (ValueError, ArithmeticError):
        raise InputError(f"{brief(value)} should be a number such as 0.5 or 1/3") from None


def _read_speeds(given: Any) -> dict[float, float]:
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        listed = given if isinstance(given, list | tuple) else [given]
        pairs = [(speed, 1 / len(listed)) for speed in listed]
    shares: dict[float, float] = {}
    for speed, share in ((_ratio(speed), _ratio(share)) for speed, share in pairs):
        if not 0.01 <= speed <= 1 or share < 0:
            raise InputError("speeds should be from 0.01 to 1, and shares not negative")
        shares[speed] = shares.get(speed, 0) + share
    if not isclose(total := sum(shares.values()), 1):
        raise InputError(f"the shares should add up to 1, not {total:g}")
    return shares


Speeds = Annotated[dict[float, float], BeforeValidator(_read_speeds)]
"""The share of each speed. A list of speeds gives equal shares."""
Interval = Annotated[int, Field(ge=0, le=10**12)]
"""The mean number of steps between two disturbances of one train; 0 for none."""
Duration = Annotated[int, Field(ge=0, le=10_000)]


class MapSettings(Settings):
    """The arguments of Flatland's `env_generator`. The defaults are test 0 of Flatland 3."""

    other_words: ClassVar[Mapping[str, str]] = _ARGUMENTS | {
        "malfunction_rate": "malfunction_interval"
    }

    trains: int = Field(default=7, ge=1, le=MAX_TRAINS)
    width: int = Field(default=30, ge=1, le=MAX_SIDE)
    height: int = Field(default=30, ge=1, le=MAX_SIDE)
    cities: int = Field(default=2, ge=2, le=500)
    """At most: the generator places as many as fit."""
    rail_pairs_in_city: int = Field(default=2, ge=1, le=20)
    rails_between_cities: int = Field(default=2, ge=1, le=20)
    grid_mode: bool = False
    """Whether cities stand in a grid, not at random."""
    level_free: float = Field(default=0, ge=0, le=1)
    """The share of diamond crossings that are level-free."""
    stops: int = Field(default=0, ge=0, le=20)
    """Intermediate stops per train."""
    speeds: Speeds = Field(default={1.0: 0.25, 0.5: 0.25, 0.33: 0.25, 0.25: 0.25})
    """The share of trains at each speed. A list of speeds gives equal shares."""
    malfunction_interval: Interval = 540
    malfunction_min: Duration = 20
    malfunction_max: Duration = 50

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        check_extent(self.trains, self.width, self.height)
        if self.malfunction_min > self.malfunction_max:
            raise InputError(f"malfunction_min is over malfunction_max, {self.malfunction_max}")
        side = 2 * (self.rail_pairs_in_city + 3)
        if ((self.width - 2) // side) * ((self.height - 2) // side) < 2:
            raise InputError(
                f"two cities do not fit on a map of {self.width} x {self.height}; with "
                f"{self.rail_pairs_in_city} rail pairs they need {2 * side + 2} x {side + 2}"
            )
        return self


FLATLAND3 = tuple(
    MapSettings(
        trains=trains, width=width, height=height, cities=cities, malfunction_interval=interval
    )
    for trains, width, height, cities, interval in (
        (7, 30, 30, 2, 540),
        (10, 30, 30, 2, 900),
        (20, 30, 30, 3, 1800),
        (50, 30, 35, 3, 4500),
        (80, 35, 30, 5, 7200),
        (80, 45, 35, 7, 7200),
        (80, 40, 60, 9, 7200),
        (80, 60, 40, 13, 7200),
        (80, 60, 60, 17, 7200),
        (100, 80, 120, 21, 9000),
        (100, 100, 80, 25, 9000),
        (200, 100, 100, 29, 18000),
        (200, 150, 150, 33, 18000),
        (400, 150, 150, 37, 36000),
        (425, 158, 158, 41, 36000),
    )
)
"""The tests of round 2 of the Flatland 3 challenge."""


@global_random_kept()
def generate(settings: MapSettings, seed: int) -> RailEnv:
    """The env that `env_generator` gives, less its costly log of every step."""
    from flatland.env_generation.env_generator import env_generator
    from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
    from flatland.envs.observations import FullEnvObservation

    arguments = {theirs: getattr(settings, ours) for theirs, ours in _ARGUMENTS.items()}
    arguments["line_length"] += 2  # the start and the target
    try:
        with warnings.catch_warnings(action="ignore"):  # about cities that did not fit
            env, _, _ = env_generator(
                **arguments, obs_builder_object=FullEnvObservation(), seed=seed
            )
    except Exception as error:
        raise InputError(
            f"Flatland cannot generate this map ({one_line(error)}); "
            "try a larger map, fewer cities or stops, or another seed"
        ) from None
    env.effects_generator = MalfunctionEffectsGenerator(env.malfunction_generator)
    return env
