"""The oracle: is this state bound for deadlock?"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from types import EllipsisType

from lineclear.inputs.errors import InputError
from lineclear.oracle.grid.confirmation import confirm
from lineclear.oracle.grid.layers import Solver
from lineclear.oracle.grid.losses import Losses, losses_of
from lineclear.oracle.grid.memory import Memory
from lineclear.oracle.grid.network import Answer, Problem, Script
from lineclear.oracle.grid.sat.refinement import decide_by_sat
from lineclear.oracle.grid.scripts import moves_of_table, validated_plan
from lineclear.oracle.verdict import Confirmation, Status, Verdict
from lineclear.railway.json_fields import read_number
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State
from lineclear.railway.track import Position
from lineclear.solving.budget import DEFAULT_BUDGET, Budget, OutOfBudgetError

_Decide = Callable[[Problem, Budget, Script | None], Answer]
_Limit = int | EllipsisType | None
_CORE_REPAIR_WORK = 2000


class Oracle:
    """Decides whether states are live or dead.

    A live verdict carries a plan that the validator has replayed. A dead one rests on an
    exhaustive search or on an unsatisfiable formula. Anything else is unknown.

    The oracle keeps its last plan and the cores that it has proven, so the states of one episode
    cost little. The same questions in the same order always get the same answers. Use one oracle
    in one thread.

    Args:
        budget: The work allowed for each question; one unit is roughly a microsecond. With None,
            every question ends in live or dead, however long that takes.
        sat_only: Decide by SAT alone, to check the other layers. This is far slower.
    """

    def __init__(self, budget: int | None = DEFAULT_BUDGET, *, sat_only: bool = False) -> None:
        self.budget = _checked(budget)
        self.sat_only = sat_only
        self._memory: Memory | None = None

    def check(self, state: State, budget: _Limit = ...) -> Verdict:
        """The verdict with its evidence. `budget` replaces the oracle's own for this question."""
        return self._check(state, budget, minimise=True)

    def status(self, state: State, budget: _Limit = ...) -> Status:
        """Just the status, which spares the work of making a core minimal."""
        return self._check(state, budget, minimise=False).status

    def confirm(
        self,
        state: State,
        core: Collection[int],
        proof: str | PathLike[str] | None = None,
        budget: _Limit = ...,
    ) -> Confirmation:
        """Have SAT prove the `core` of a dead verdict on `state` dead a second time.

        This takes milliseconds, so it is for verdicts that people read, and not for every step.
        It neither uses nor changes what the oracle remembers.

        Args:
            proof: A path without suffix. If the core is confirmed, the formula is written there
                with ".cnf" appended, and its refutation with ".drat".

        Raises:
            BugError: SAT found a plan for the core.
        """
        _require_state(state)
        return confirm(state, core, self._budget(budget), proof)

    def check_moves(self, state: State, moves: Iterable[Move]) -> Verdict:
        """The verdict after `moves` are made together."""
        return self.check(state.after(moves))

    def safe_moves(self, state: State, train: int) -> dict[Move, Status]:
        """Each move that the train can make while the others stand, and the status after it."""
        track, nodes = state.track, state.only({train}).nodes
        if not nodes:
            raise InputError(f"train {train} is not on the map")
        held = {track.resource.item(node) for node in state.nodes}
        moves = [
            Move(train, *track.position_of[ahead])
            for ahead in track.ways_on[nodes[0]]
            if track.resource.item(ahead) not in held
        ]
        return {move: self.status(state.after([move])) for move in moves}

    def check_routes(
        self, state: State, routes: Mapping[int, Sequence[Position]], budget: _Limit = ...
    ) -> Verdict:
        """The verdict if each train named in `routes` keeps to its route; the others are free.

        A route lists the (cell, heading) positions after the train's own, up to its target.
        """
        problem = self._memory_of(state).atlas.problem_on_routes(state, routes)
        decide, allowance = self._decider(Solver(problem.network)), self._budget(budget)
        try:
            answer = decide(problem, allowance, None)
        except OutOfBudgetError:
            return Verdict(Status.UNKNOWN, work=allowance.spent)
        return _certified(state, problem, answer, decide, allowance, minimise=True)

    def losses(self, state: State) -> Losses:
        """Write off the state's core: who is lost behind it, and can the rest still finish?"""
        return losses_of(
            state, self.check(state), Oracle(self.budget, sat_only=self.sat_only).check
        )

    def adopt(self, state: State, plan: Plan) -> Verdict:
        """Hold a plan that was found elsewhere. An invalid one raises InvalidPlanError."""
        memory, verdict = self._memory_of(state), Verdict(Status.LIVE, "reuse", plan)
        goal = memory.atlas.goals([train.target for train in state.trains])
        memory.keep(state, verdict, Script(state.table, goal, moves_of_table(state, plan)))
        return verdict

    def _check(self, state: State, limit: _Limit, minimise: bool) -> Verdict:
        if limit is not ...:
            _checked(limit)
        memory = self._memory
        if memory is None or type(state) is not State or memory.atlas.track is not state.track:
            memory = self._memory_of(state)
        if not self.sat_only:
            if not state.trains:
                return Verdict(Status.LIVE, "peeling", Plan())
            if (known := memory.recall(state, minimise)) is not None:
                return known
            if not memory.core and (mended := memory.mend(state)) is not None:
                return mended
        # A question that Ctrl-C cuts short may leave unproven cores behind, so it loses the memory.
        self._memory = None
        verdict = self._work_out(state, memory, self._budget(limit), minimise)
        self._memory = memory
        return verdict

    def _work_out(self, state: State, memory: Memory, budget: Budget, minimise: bool) -> Verdict:
        problem, decide = memory.atlas.problem(state), self._decider(memory.solver)
        try:
            answer = self._repair_core(problem, memory, budget)
            answer = answer or decide(problem, budget, memory.script)
        except OutOfBudgetError:
            return Verdict(Status.UNKNOWN, work=budget.spent)
        verdict = _certified(state, problem, answer, decide, budget, minimise)
        if not self.sat_only:
            memory.keep(state, verdict, answer.script)
        return verdict

    def _repair_core(self, problem: Problem, memory: Memory, budget: Budget) -> Answer | None:
        """Dead stays dead, so the trains of the last core are the first suspects."""
        if memory.core:
            suspects = problem.only({train.id for train in memory.core})
            with suppress(OutOfBudgetError):
                if core := memory.solver.decide(suspects, budget.portion(_CORE_REPAIR_WORK)).core:
                    return Answer("repair", core=core)
        return None

    def _decider(self, solver: Solver) -> _Decide:
        if self.sat_only:
            return lambda problem, budget, _: decide_by_sat(problem, budget)
        return solver.decide

    def _budget(self, limit: _Limit) -> Budget:
        return Budget(self.budget if limit is ... else _checked(limit))

    def _memory_of(self, state: State) -> Memory:
        _require_state(state)
        if self._memory is None or self._memory.atlas.track != state.track:
            self._memory = Memory(state.track)
        return self._memory


def _certified(
    state: State, problem: Problem, answer: Answer, decide: _Decide, budget: Budget, minimise: bool
) -> Verdict:
    if answer.script is not None:
        plan = validated_plan(state, problem, answer.script)
        return Verdict(Status.LIVE, answer.layer, plan, work=budget.spent)
    core, minimal = answer.core, minimise
    for place, train in enumerate(answer.core if minimise else ()):
        if train in core and len(core) > 1:
            # One hard subset must not use up the work that the others need.
            share = budget.portion(budget.left // min(2, len(answer.core) - place))
            try:
                core = decide(problem.only(set(core) - {train}), share, None).core or core
            except OutOfBudgetError:
                minimal = False
    return Verdict(Status.DEAD, answer.layer, None, core, minimal or len(core) == 1, budget.spent)


def _require_state(state: object) -> None:
    if not isinstance(state, State):
        raise TypeError(
            f"expected a State, not {type(state).__name__}; "
            "use state_of(env), State.from_dict(data) or State.load(path)"
        )


def _checked(budget: int | None) -> int | None:
    return None if budget is None else read_number(budget, "budget", below=10**18)
