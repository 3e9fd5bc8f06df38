"""Which trains to hand to the SAT solver, and with how much work."""

from collections.abc import Iterator

from lineclear.policies.lookahead.model.timetable import Runs
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.lookahead.sat.free_routes import best_routes
from lineclear.policies.lookahead.sat.train_order import best_order
from lineclear.railway.compiled import Flags
from lineclear.railway.track import Track
from lineclear.solving.budget import Budget

SAT_COUNTERS = ("sat_calls", "sat_improvements")

_SHARE = 0.1
"""The solver earns so many units of a Budget, each about a microsecond, for one of search."""
_LEAST_AT_ONCE, _MOST_AT_ONCE = 10_000, 2_000_000
_ORDER_SIZES, _ORDER_WORK = (20, 10), 60_000
_ROUTE_SIZES, _ROUTE_WORK = (4, 3, 6), 300_000
_ROUTE_REGRET = 20
"""The timed encoding grows with the regret of a group, so it gets only those with little."""
_ROUTE_WORK_PER_VISIT = 300
"""With less than this it would hardly get past writing its formula."""
_LONGEST_WAIT = 20_000
"""A train that is held for longer would make the tables of prices too long."""
_MISSES = 6


class ExactNeighbourhoods:
    """Improves an episode's timetable by SAT, and counts how often."""

    def __init__(self, track: Track) -> None:
        self._track, self._credit = track, 0.0
        self.counts = dict.fromkeys(SAT_COUNTERS, 0)

    def earn(self, search_work: int) -> None:
        self._credit += _SHARE * search_work

    def improve(self, planner: Planner, now: int, movable: Flags) -> None:
        """Spend what has been earned: on orders first, as they gain the most for their work."""
        if self._credit < _LEAST_AT_ONCE:
            return
        problem, timetable = planner.problem, planner.timetable
        budget = Budget(int(min(self._credit, _MOST_AT_ONCE)))
        movable = movable & (planner.arrivals() < now + _LONGEST_WAIT)
        movable &= problem.trains["ready"] < now + _LONGEST_WAIT
        running = movable & (timetable.lengths > 0)
        for group, regret in self._groups(planner, running, _ORDER_SIZES, budget):
            share = budget.portion(_ORDER_WORK)
            self._offer(planner, best_order(problem, timetable, group, regret, share))
        for group, regret in self._groups(planner, movable, _ROUTE_SIZES, budget):
            least = _ROUTE_WORK_PER_VISIT * timetable.lengths[group].sum()
            if regret <= _ROUTE_REGRET and least <= min(budget.left, _ROUTE_WORK):
                share = budget.portion(_ROUTE_WORK)
                runs = best_routes(problem, timetable, self._track, now, group, regret, share)
                self._offer(planner, runs)
        self._credit -= budget.spent

    def _groups(
        self, planner: Planner, movable: Flags, sizes: tuple[int, ...], budget: Budget
    ) -> Iterator[tuple[list[int], float]]:
        """Groups with their regrets, until several in a row have not needed the solver."""
        tried: set[tuple[frozenset[int], int]] = set()
        misses = turn = 0
        while budget.left and misses < _MISSES:
            group, regret = planner.choose_group(movable, sizes[turn % len(sizes)])
            key, spent = (frozenset(group), self.counts["sat_improvements"]), budget.spent
            if len(group) > 1 and regret >= 1 and key not in tried:
                tried.add(key)
                yield group, regret
            turn, misses = turn + 1, misses + 1 if budget.spent == spent else 0

    def _offer(self, planner: Planner, runs: Runs | None) -> None:
        improved = runs is not None and planner.adopt(runs)
        self.counts["sat_calls"] += 1
        self.counts["sat_improvements"] += improved
