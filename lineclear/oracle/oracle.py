"""The oracle: is this state bound for deadlock?"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import EllipsisType

import numpy as np

from lineclear.inputs.errors import InputError
from lineclear.oracle.budget import DEFAULT_BUDGET, Budget, OutOfBudgetError
from lineclear.oracle.losses import Losses, losses_of
from lineclear.oracle.network import Atlas, Problem
from lineclear.oracle.solver import Answer, Solver
from lineclear.oracle.verdict import Status, Verdict
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State
from lineclear.railway.track import Position
from lineclear.railway.validator import check_plan


class Oracle:
    def __init__(self, budget: int | None = DEFAULT_BUDGET) -> None:
        self.budget = budget
        self._atlas: Atlas | None = None
        self._plan: Plan | None = None
        self._last: tuple[State, Verdict] | None = None

    def check(self, state: State, budget: int | EllipsisType | None = ...) -> Verdict:
        return self._check(state, budget, True)

    def status(self, state: State, budget: int | EllipsisType | None = ...) -> Status:
        return self._check(state, budget, False).status

    def _check(self, state: State, limit: int | EllipsisType | None, minimal: bool) -> Verdict:
        problem = self._atlas_of(state).problem(state)
        verdict = self._verdict(state, problem, self._solver, limit, minimal)
        if verdict.plan is not None:
            self._plan = verdict.plan
        return verdict

    def _atlas_of(self, state: State) -> Atlas:
        if self._atlas is None or self._atlas.track != state.track:
            self._atlas = Atlas(state.track)
            self._solver = Solver(self._atlas.network)
            self._plan = None
        return self._atlas

    def _verdict(
        self,
        state: State,
        problem: Problem,
        solver: Solver,
        limit: int | EllipsisType | None,
        minimal: bool,
    ) -> Verdict:
        budget = Budget(self.budget if limit is ... else limit)
        try:
            answer = solver.decide(problem, budget, self._plan)
        except OutOfBudgetError:
            return Verdict(Status.UNKNOWN, work=budget.spent)
        if answer.plan is not None:
            check_plan(state, answer.plan)
            return Verdict(Status.LIVE, answer.layer, plan=answer.plan, work=budget.spent)
        core = answer.core
        for train in answer.core if minimal else ():
            if train in core:
                rest = np.searchsorted(problem.ids, [t for t in core if t != train]).tolist()
                try:
                    core = solver.decide(problem.only(rest), budget).core or core
                except OutOfBudgetError:
                    minimal = False
        return Verdict(Status.DEAD, answer.layer, None, core, minimal, budget.spent)

    def check_moves(self, state: State, moves: Iterable[Move]) -> Verdict:
        return self.check(state.after(moves))

    def safe_moves(self, state: State, train: int) -> dict[Move, Status]:
        track = state.track
        held = {track.resource.item(node) for node in state.nodes}
        (node,) = state.only({train}).nodes
        moves = [
            Move(train, *track.position_of[ahead])
            for ahead in track.ways_on[node]
            if track.resource.item(ahead) not in held
        ]
        return {move: self.status(state.after([move])) for move in moves}

    def check_routes(self, state: State, routes: Mapping[int, Sequence[Position]]) -> Verdict:
        problem = self._atlas_of(state).problem_on_routes(state, routes)
        return self._verdict(state, problem, Solver(problem.network), ..., True)

    def losses(self, state: State) -> Losses:
        return losses_of(state, self.check(state), Oracle(self.budget).check)

    def adopt(self, state: State, plan: Plan) -> Verdict:
        check_plan(state, plan)
        self._atlas_of(state)
        self._plan = plan
        return Verdict(Status.LIVE, "reuse", plan=plan)
