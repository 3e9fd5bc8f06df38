"""What the oracle has learned about one track, and the questions that this answers."""

from lineclear.inputs.errors import BugError
from lineclear.oracle.grid.board import EFFORT_PER_WORK, LogFullError
from lineclear.oracle.grid.layers import Solver
from lineclear.oracle.grid.mending import REJECTED, REUSED, STUCK, mend
from lineclear.oracle.grid.network import Atlas, Script
from lineclear.oracle.grid.scripts import NO_SCRIPT, PLAN_REJECTED, plan_of
from lineclear.oracle.verdict import Status, Verdict
from lineclear.railway.plan import Plan
from lineclear.railway.state import State, Train
from lineclear.railway.track import Track
from lineclear.railway.validator import NO_ARRIVALS, arrivals_of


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
            return Verdict(Status.LIVE, "reuse", self._plan)
        if self.core and (self._core_is_minimal or not minimal):
            return self._reused if all(map(state.trains.__contains__, self.core)) else None
        return None

    def mend(self, state: State) -> Verdict | None:
        """Live, if the last script and peeling take every train home."""
        atlas, track, trains, solver = self.atlas, state.track, state.table, self.solver
        goal = atlas.goals([train.target for train in state.trains])
        arrivals = arrivals_of(state) if atlas.has_arrivals else NO_ARRIVALS
        while True:
            try:
                outcome, moves, effort = mend(
                    atlas.network,
                    solver.log,
                    track.grid,
                    track.level_free_mask,
                    track.node_at,
                    trains,
                    arrivals,
                    goal,
                    *(self.script or NO_SCRIPT),
                )
                break
            except LogFullError:
                solver.lengthen_log()
        if outcome == STUCK:
            return None
        if outcome == REJECTED:
            raise BugError(PLAN_REJECTED)
        layer = "peeling" if self.script is None else "reuse" if outcome == REUSED else "repair"
        script = Script(trains, goal, solver.log[:moves].copy())
        plan = plan_of(state, atlas.network, script.moves)
        verdict = Verdict(Status.LIVE, layer, plan, None, None, effort // EFFORT_PER_WORK + 1)
        self.keep(state, verdict, script)
        return verdict
