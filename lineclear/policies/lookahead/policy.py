"""The `lookahead` policy as Flatland sees it."""

from math import inf

import numpy as np

from lineclear.inputs.errors import InputError, brief
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.base import Dispatcher
from lineclear.policies.lookahead.control_loop import ControlLoop
from lineclear.policies.lookahead.oracle_checks import ORACLE_COUNTERS, OracleChecks
from lineclear.policies.lookahead.sat.neighbourhoods import SAT_COUNTERS, ExactNeighbourhoods


class Lookahead(Dispatcher):
    """Plans a timed route for every train, improves the timetable by search, and keeps to it.

    It never turns a live state into a dead one, and it can take over in mid-episode.

    Args:
        effort: How much search to do, as a multiple of the default amount of work. At 0 the
            trains are planned once, one by one, and keep their order whatever happens.
        oracle: If false, nothing proves a new order live, so trains on the map keep the planned
            one, and a jam that planning train by train cannot clear is left standing.
        seed: For the random choices of the search.
        sat: If false, only the search improves the timetable, and no SAT solver does.
    """

    def __init__(
        self, effort: float = 1.0, oracle: bool = True, seed: int = 0, sat: bool = True
    ) -> None:
        if isinstance(effort, bool) or not isinstance(effort, int | float) or not 0 <= effort < inf:
            raise InputError(f"effort must be a number from 0 up, not {brief(effort)}")
        for name, switch in (("oracle", oracle), ("sat", sat)):
            if not isinstance(switch, bool):
                raise InputError(f"{name} must be true or false, not {brief(switch)}")
        if not isinstance(seed, int | np.integer):
            raise InputError(f"seed must be a whole number, not {brief(seed)}")
        self._effort, self._oracle, self._seed, self._sat = effort, oracle, int(seed), sat
        self._checks: OracleChecks | None = None
        self._exact: ExactNeighbourhoods | None = None

    def begin(self) -> None:
        fleet = self.fleet
        self._checks = OracleChecks(fleet.track, fleet.services, Oracle()) if self._oracle else None
        self._exact = ExactNeighbourhoods(fleet.track) if self._sat else None
        self._control = ControlLoop(fleet, self._effort, self._checks, self._exact, self._seed)

    def decide(self) -> list[int]:
        return self._control.act(self.fleet.now, self.fleet.progress())

    def counters(self) -> dict[str, int]:
        """What the oracle and the SAT solver have done in this episode. See docs/lookahead.md."""
        counts = dict.fromkeys(ORACLE_COUNTERS + SAT_COUNTERS, 0)
        for helper in (self._checks, self._exact):
            counts |= helper.counts if helper else {}
        return counts
