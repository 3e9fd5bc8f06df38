"""The `lookahead` policy as Flatland sees it."""

from math import inf

import numpy as np

from lineclear.inputs.errors import InputError, brief
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.base import Dispatcher
from lineclear.policies.lookahead.control import Control
from lineclear.policies.lookahead.oracle_checks import COUNTERS, Backing


class Lookahead(Dispatcher):
    """Plans a timed route for every train, improves the timetable by search, and keeps to it.

    It never turns a live state into a dead one, and it can take over in mid-episode.

    Args:
        effort: How much search to do, as a multiple of the default amount of work. At 0 the
            trains are planned once, one by one, and keep their order whatever happens.
        oracle: If false, nothing proves a new order live, so trains on the map keep the planned
            one, and a jam that planning train by train cannot clear is left standing.
        seed: For the random choices of the search.
    """

    def __init__(self, effort: float = 1.0, oracle: bool = True, seed: int = 0) -> None:
        if isinstance(effort, bool) or not isinstance(effort, int | float) or not 0 <= effort < inf:
            raise InputError(f"effort must be a number from 0 up, not {brief(effort)}")
        if not isinstance(oracle, bool):
            raise InputError(f"oracle must be true or false, not {brief(oracle)}")
        if not isinstance(seed, int | np.integer):
            raise InputError(f"seed must be a whole number, not {brief(seed)}")
        self._effort, self._backed, self._seed = effort, oracle, int(seed)
        self._backing: Backing | None = None

    def begin(self) -> None:
        fleet = self.fleet
        self._backing = Backing(fleet.track, fleet.services, Oracle()) if self._backed else None
        self._control = Control(fleet, self._effort, self._backing, self._seed)

    def decide(self) -> list[int]:
        return self._control.act(self.fleet.now, self.fleet.progress())

    def counters(self) -> dict[str, int]:
        """What the oracle has done in this episode; docs/lookahead.md defines each count."""
        return dict(self._backing.counts) if self._backing else dict.fromkeys(COUNTERS, 0)
