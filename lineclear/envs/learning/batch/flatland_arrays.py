"""What Flatland knows of an episode beyond EpisodeArrays: speeds, malfunctions and prices."""

from typing import NamedTuple

from lineclear.envs.learning.episode_arrays import Records, record

EXIT = record(
    ("ahead", "i4", 5),  # by action: the node that it leads to, or NOWHERE if it is invalid
    ("straight", "u1", 5),  # by action: that move keeps the train's axis
)
ENGINE = record(
    # Speeds and distances are exact: whole numbers of a unit that is the train's own.
    ("cell_length", "i8"),
    ("top_speed", "i8"),
    ("speed", "i8"),
    ("covered", "i8"),
    ("cancellation", "f8"),  # what it is charged if it never enters the map, stops included
    ("first_platform", "i4"),
    ("end_of_platforms", "i4"),
    # Within a step.
    ("new_speed", "i8"),
    ("wanted", "i4"),  # the node that it tries to be on after the step
    ("valid", "?"),
    ("held", "?"),  # it enters no other cell
    ("reward", "f8"),
)
PLATFORM = record(
    # One node of one train's stop. A stop without track has one at NOWHERE.
    ("node", "i4"),
    ("last", "?"),  # of its stop
    ("latest_arrival", "i8"),
    ("earliest_departure", "i8"),
    ("halted", "?"),
    ("entered", "i4"),  # the step at which the train came, while it is there; else 0
    ("cheapest", "f8"),  # the least charge for a visit that is over, or infinity
)
STRIKE = record(("step", "i4"), ("train", "i4"), ("steps", "i4"))
PRICES = record(
    *((name, "f8") for name in ("collision", "halt", "not_reached")),
    *((name, "f8") for name in ("not_served", "late_arrival", "early_departure")),
)


class FlatlandArrays(NamedTuple):
    """The arrays up to `strikes` are fixed, and episodes on one map share them."""

    exits: Records
    """By node."""
    prices: Records
    """One record."""
    strikes: Records
    """The malfunctions that the seed holds, in order. Flatland draws them whatever trains do."""

    engines: Records
    """By train."""
    platforms: Records

    def fresh(self) -> "FlatlandArrays":
        return self._replace(engines=self.engines.copy(), platforms=self.platforms.copy())
