"""What the oracle has learned about one track, and the questions that this answers."""

from functools import partial
from operator import itemgetter
from typing import Any

from lineclear.inputs.errors import BugError
from lineclear.oracle.grid.board import EFFORT_PER_WORK, LogFullError
from lineclear.oracle.grid.layers import Solver
from lineclear.oracle.grid.mending import REJECTED, REUSED, STUCK, mend
from lineclear.oracle.grid.network import Atlas, Script
from lineclear.oracle.grid.scripts import NO_SCRIPT, PLAN_REJECTED, ScriptedPlan
from lineclear.oracle.verdict import Status, Verdict
from lineclear.railway.plan import Plan
from lineclear.railway.state import State, Train
from lineclear.railway.track import Cell, Track
from lineclear.railway.validator import NO_ARRIVALS, arrivals_of

_LIVE = Status.LIVE
_TARGET = itemgetter(Train._fields.index("target"))
_new_script = partial(tuple.__new__, Script)


class Memory:
    """The last plan and the last core.

    Attributes:
        script: That of the last live state, which may be older than the last core.
        core: The trains of the last verdict's core, where they stood; empty if it was live.
    """

    def __init__(self, track: Track) -> None:
        self.atlas = Atlas(track)
        self.solver = Solver(self.atlas.network)
        self.script: Script | None = None
        self.core: tuple[Train, ...] = ()
        self._plan: Plan | None = None
        self._planned_for: tuple[Train, ...] | None = None
        self._core_is_minimal = False
        self._reused: Verdict | None = None
        self._targets: list[Cell] = []
        self._goal = NO_SCRIPT.goal
        self._mend = mend

    def __getstate__(self) -> dict[str, Any]:
        """Machine code can be neither pickled nor copied, so a copy looks it up again."""
        return {name: value for name, value in vars(self).items() if name != "_mend"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _mend=mend)

    def keep(self, state: State, verdict: Verdict, script: Script | None) -> None:
        if verdict.core is None:
            self._plan, self.script, self._planned_for = verdict.plan, script, state.trains
            self.core = ()
        else:
            self.core = state.only(verdict.core).trains
            self._core_is_minimal = bool(verdict.core_is_minimal)
            self._reused = Verdict(Status.DEAD, "reuse", None, verdict.core, self._core_is_minimal)

    def recall(self, state: State, minimal: bool) -> Verdict | None:
        """The last verdict, if the trains that it speaks of have not moved."""
        if state.trains == self._planned_for:
            return Verdict(_LIVE, "reuse", self._plan)
        if self.core and (self._core_is_minimal or not minimal):
            return self._reused if all(map(state.trains.__contains__, self.core)) else None
        return None

    def mend(self, state: State) -> Verdict | None:
        """Live, if the last script and peeling take every train home.

        Most questions end here. Each Python call would add a twentieth to their cost.
        """
        track, trains, targets = state.track, state.table, list(map(_TARGET, state.trains))
        if targets != self._targets:
            self._goal, self._targets = self.atlas.goals(targets), targets
        network, log, goal, old = self.atlas.network, self.solver.log, self._goal, self.script
        arrivals = arrivals_of(state) if self.atlas.has_arrivals else NO_ARRIVALS
        grid, level_free, node_at = track.grid, track.level_free_mask, track.node_at
        try:
            outcome, count, effort = self._mend(
                network, log, grid, level_free, node_at, trains, arrivals, goal, *(old or NO_SCRIPT)
            )
        except LogFullError:
            self.solver.lengthen_log()
            return self.mend(state)
        if self._mend is mend:
            self._mend = _without_dispatch(mend)
        if outcome == STUCK:
            return None
        if outcome == REJECTED:
            raise BugError(PLAN_REJECTED)
        moves = log[:count].copy()
        plan = ScriptedPlan(state, network, moves)
        self._plan, self._planned_for = plan, state.trains
        self.script = _new_script((trains, goal, moves))
        layer = "peeling" if old is None else "reuse" if outcome == REUSED else "repair"
        return Verdict(_LIVE, layer, plan, None, None, effort // EFFORT_PER_WORK + 1)


def _without_dispatch(kernel: Any) -> Any:
    """The kernel's machine code, if it has only been called with one set of types.

    Working out the types of twenty arrays on every call takes as long as a small map's check.
    """
    compiled = list(getattr(kernel, "overloads", {}).values())
    return compiled[0].entry_point if len(compiled) == 1 else kernel
