"""One episode: when to plan, when to repair, and when to ask the oracle."""

from collections.abc import Sequence

from lineclear.envs.bridge.fleet import Fleet, Progress
from lineclear.envs.bridge.malfunctions import can_break_down
from lineclear.policies.lookahead.driver import Driver
from lineclear.policies.lookahead.effort import Round, WorkAccount
from lineclear.policies.lookahead.model.costs import NEGLIGIBLE
from lineclear.policies.lookahead.model.from_fleet import problem_of
from lineclear.policies.lookahead.oracle_checks import OracleChecks
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.lookahead.sat.neighbourhoods import ExactNeighbourhoods

_CYCLE = 50_000
"""A round with twice this work for each train anneals more than once, and keeps the best."""


class ControlLoop:
    """Decides every train's action, step by step, from wherever it finds the trains."""

    _account: WorkAccount
    """Opened with the first timetable."""

    def __init__(
        self,
        fleet: Fleet,
        effort: float,
        checks: OracleChecks | None,
        exact: ExactNeighbourhoods | None,
        seed: int,
    ) -> None:
        self._problem = problem = problem_of(fleet)
        self._driver = Driver(fleet.track, fleet.services, problem)
        self._checks, self._exact, self._seed = checks, exact, seed
        self._effort, self._calm = effort, not can_break_down(fleet.env)
        self._planner: Planner | None = None

    def act(self, now: int, progress: Sequence[Progress]) -> list[int]:
        """The action of each train, after `now` steps."""
        planner, changed = self._planner, True
        if planner is None:
            planner = self._planner = self._take_over(now, progress)
            regrets = planner.regrets()[~planner.parked]
            self._account = WorkAccount(self._effort, self._problem, self._calm, regrets)
        elif not self._driver.follow(planner, now, progress):
            planner = self._planner = self._take_over(now, progress)
        elif changed := bool(planner.delayed.any()):
            self._repair(planner, now)
        self._account.earn()
        if planner.pending.any():
            self._account.spend(planner.plan_pending(self._account.available(changed)))
        if search := self._account.withdraw(changed):
            self._improve(planner, now, search)
        if planner.next_moves().min() > self._problem.horizon and not planner.pending.any():
            planner.start_one()  # the railway never stands idle while a train waits
        if (planner.off_map & (planner.next_moves() == now + 1)).any():
            self._prove(planner, now + 1)
        return self._driver.orders(planner, now, progress)

    def _take_over(self, now: int, progress: Sequence[Progress]) -> Planner:
        self._driver.take_over(now, progress)
        planner = Planner(self._problem, now, self._seed)
        planner.plan_parked()
        if self._checks and planner.parked.any():
            self._checks.rescue(planner, now)
        planner.plan_pending()
        self._prove(planner, now)
        return planner

    def _repair(self, planner: Planner, now: int) -> None:
        """Find times that can be kept. Where that adds halts, plan them away before they come."""
        if not self._problem.prices.halt:
            planner.retime(now)
            self._prove(planner, now)
            return
        regrets = planner.regrets()
        planner.postpone()
        self._prove(planner, now)
        held_up = ~planner.off_map & (planner.regrets() > regrets + NEGLIGIBLE)
        if self._checks and held_up.any():
            before, start = planner.runs(), planner.work
            planner.anneal(~planner.pending, held_up, self._account.for_emergency, (0.0, 0.0))
            self._account.spend(planner.work - start)
            self._checks.review(planner, before, now)

    def _improve(self, planner: Planner, now: int, search: Round) -> None:
        """A round of search and SAT. One that has cooled down never leaves the timetable worse."""
        regret, cools = planner.regrets().sum(), search.heats[1] == 0
        if regret < NEGLIGIBLE:
            return
        before = best = planner.runs()
        # Only the oracle can allow a new order among the trains on the map.
        movable = planner.off_map | (self._checks is not None)
        cycles = max(1, search.work // (_CYCLE * len(movable))) if cools else 1
        for left in reversed(range(cycles)):
            planner.anneal(movable, movable, search.work // cycles, search.heats)
            if not self._problem.prices.halt:
                planner.retime(now)  # close up into the room that the search has left
            if self._exact:
                self._exact.earn(search.work // cycles)
                if cools:
                    self._exact.improve(planner, now, movable)
            if (reached := planner.regrets().sum()) < NEGLIGIBLE:
                break
            if cools and reached > regret + NEGLIGIBLE:
                planner.restore(best)
            elif left:
                regret, best = reached, planner.runs()
        if self._checks:
            self._checks.review(planner, before, now)

    def _prove(self, planner: Planner, time: int) -> None:
        if self._checks:
            self._checks.prove(planner.timetable, time)
