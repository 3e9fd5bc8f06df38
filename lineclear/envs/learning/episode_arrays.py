"""An episode's track, timetable and traffic as arrays, for compiled code.

Flatland's env and the batch env both fill these in, so all that is worked out from them is shared.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.railway.compiled import Flags, Ints

Floats = NDArray[np.float32]
Records = NDArray[Any]
"""An array of one of the record types. Kernels write `array[index].field`."""

WAIT, SHORTEST, OTHER = ACTIONS = range(3)
WAITING, READY_TO_DEPART, MALFUNCTION_OFF_MAP, MOVING, STOPPED, MALFUNCTION, DONE = range(7)
"""The values of `Phase`, as plain integers."""
NEVER = 1 << 20
"""The delay of a train that has arrived."""


def record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A record type. A row of flags in it has to be of bytes, as numba takes no booleans there."""
    return np.dtype(list(fields), align=True)


NODE = record(
    ("junction", "?"),  # the cell is a switch, or a level crossing of two lines
    ("signal", "?"),  # another line joins or crosses ours here
    ("target", "?"),  # some train's journey ends here
    ("actions", "i1", 3),  # Flatland's action towards each successor
)
TRAIN = record(
    # The timetable.
    ("goal", "i4"),  # its row of `distances`
    ("start", "i4"),
    ("pace", "f4"),  # steps per cell
    ("earliest_departure", "i4"),
    ("latest_arrival", "i4"),
    ("next_stop", "i4"),  # it has yet to leave the rows of `stops` from here...
    ("end_of_stops", "i4"),  # ...to before here
    # As Flatland has it.
    ("phase", "i4"),
    ("position", "i4"),  # its node, or NOWHERE off the map
    ("malfunction", "i4"),
    ("at_exit", "?"),  # a step at top speed would take it out of its cell
    # For this step's decisions.
    ("ready", "?"),  # only other trains could keep it from entering its next cell
    ("rolling", "?"),  # it runs on within its cell
    ("choosing", "?"),  # it has an open way and a real choice
    ("pending", "?"),  # it is lined up, and has yet to have its turn
    ("at_stop", "?"),
    ("halted", "?"),  # it has stood still at its next stop
    ("offered", "?"),  # routes have been found for its ways
    ("open", "u1", 2),  # by way: the next cell is free, or may come free in this step
    ("allowed", "u1", 2),  # by way: the mask
    ("ways", "i4", 2),  # the first node of each, or NOWHERE
    ("blockers", "i4", 2),  # by way: the train that is in that cell, or NOWHERE
    ("move", "i4"),  # the node that it has been sent to, or NOWHERE
    ("leader", "i4"),  # the train that is in that cell
    ("node", "i4"),  # where it will be after the moves so far
    ("delay", "i4"),  # steps before a malfunction or the timetable lets it move, or NEVER
    # Kept from step to step.
    ("last_position", "i4"),
    ("stood", "i4"),  # steps for which it has stood although it was ready
    ("resting_until", "i4"),
    ("chosen", "i4"),  # the way that it took, until that way's route is announced; else NOWHERE
    ("route_at", "i4"),  # its place on its announced route
    ("lengths", "i4", 3),  # of its rows of `routes`
    ("costs", "i4", 2),  # by way: of the offered route
    ("circles", "i4", 2),  # by way: the room in the tightest circle that this route would close
)
STOP = record(
    ("goal", "i4"),  # the row of `distances` for its platforms
    ("onward", "i4"),  # the moves from there to the target
    ("latest_arrival", "i4"),
    ("earliest_departure", "i4"),
)
CLAIM = record(
    ("along", "i4"),  # how many announced routes enter the node
    ("against", "i4"),  # how many make that move backwards
    ("until", "i4"),  # the step at which the last of those is expected
)
CLOCK = record(
    ("now", "i4"),
    ("horizon", "i4"),
    ("unshown", "?"),  # some move has yet to be shown in `node` and `holder`
    ("claimed", "?"),  # `claims` have been worked out in this step
)


class EpisodeArrays(NamedTuple):
    """The arrays up to `stops` are fixed, and episodes on one map share them."""

    successors: Ints
    resource: Ints
    reverse: Ints
    """`[node]` gives the node entered by making the move into `node` backwards, or NOWHERE."""
    nodes: Records
    distances: Ints
    """`[goal, node]` gives the fewest moves to that target or stop."""
    stops: Records

    trains: Records
    clock: Records
    """One record."""
    holder: Ints
    """`[resource]` gives the train that holds it after the moves so far, or NOWHERE."""
    sought: Flags
    """`[resource]` tells whether a train has been sent there in this step."""
    routes: Ints
    """`[train, 0]` gives the nodes that it is expected to pass, and `[train, 1 + way]` those that
    it is offered."""
    claims: Records

    def fresh(self) -> "EpisodeArrays":
        """A copy for another episode on this map, from the same point."""
        changing = self._fields[self._fields.index("trains") :]
        return self._replace(**{name: getattr(self, name).copy() for name in changing})
