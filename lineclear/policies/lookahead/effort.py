"""How much work an episode gets, and when."""

from typing import NamedTuple

from lineclear.policies.lookahead.model.problem import Floats, Problem

_WORK = 3500
"""An episode of N trains and T steps may take `effort * _WORK * (N * T) ** 0.75` units of work."""
_WORK_FOR_REGRET, _MOST_TIMES, _MOST_FOR_REGRET = 4000, 3, 50_000_000
"""Search pays most in dense traffic. So each step of regret in the first timetable earns more
work, up to so many times the episode's own, and up to so much in all."""
_LONGEST_PAID = 4000
"""A horizon beyond this many steps earns no more work."""
_OPENING_SHARE = 0.6
"""The share of the work that goes into the first timetable. The rest is earned step by step."""
_BRITTLE_SHARE = 0.2
"""The same where halts have a price, so that a breakdown displaces trains that are to come."""
_CALM_SHARE, _LEAST_WHEN_CALM = 0.9, 9_000_000
"""Where nothing can break down the first timetable is final, so even a small map gets much."""
_ROUND = 20
"""Every so many steps, what has been earned is spent on a round of search."""
_ADVANCE = 20
"""After a delay, a round may also borrow the earnings of so many steps."""
_EMERGENCY = 10
"""Planning new halts away may take the earnings of so many steps, whatever is owed."""
_MOST_AT_ONCE = 10_000_000
"""No round takes more work than this, a few seconds' worth. The rest is left to the next steps."""
_LEAST_HEAT, _MOST_HEAT = 30.0, 100.0
"""The opening search starts at the heat of a train's mean regret, within these limits."""
_WORK_TO_COOL = 8
"""Nor does it start hotter than it can cool from, at this work for each train, step and degree."""


class Round(NamedTuple):
    """One step's search. Its heat falls from the first of `heats` to the second."""

    work: int
    heats: tuple[float, float]


class WorkAccount:
    """Work is earned at the start and on every step, and spent in rounds."""

    def __init__(self, effort: float, problem: Problem, calm: bool, regrets: Floats) -> None:
        """`regrets` are those of the first timetable. They count only where halts are free."""
        steps, trains = min(problem.horizon, _LONGEST_PAID), max(1, len(problem.trains))
        regret = 0.0 if problem.prices.halt else float(regrets.sum())
        work = _WORK * (trains * steps) ** 0.75
        work += min(_WORK_FOR_REGRET * regret, _MOST_TIMES * work, _MOST_FOR_REGRET)
        work = effort * max(work, _LEAST_WHEN_CALM * calm)
        heat = min(regret / trains, work / (trains * steps * _WORK_TO_COOL), _MOST_HEAT)
        self._first_heat = max(heat, _LEAST_HEAT)
        share = _CALM_SHARE if calm else _BRITTLE_SHARE if problem.prices.halt else _OPENING_SHARE
        self._opening = self._credit = share * work
        self._income = (1 - share) * work / steps
        self.for_emergency = int(min(_EMERGENCY * self._income, _MOST_AT_ONCE))

    def earn(self) -> None:
        self._credit += self._income

    def spend(self, work: int) -> None:
        self._credit -= work

    def available(self, delayed: bool) -> float:
        return self._credit + delayed * _ADVANCE * self._income

    def withdraw(self, delayed: bool) -> Round | None:
        """The round that is due, if any. The heat falls as the credit is used up."""
        available = self.available(delayed)
        work = int(min(available, _MOST_AT_ONCE))
        if work < 1 or (not delayed and available < _ROUND * self._income):
            return None
        self.spend(work)
        return Round(work, (self._heat(available), self._heat(int(available - work))))

    def _heat(self, work_left: float) -> float:
        return self._first_heat * min(1.0, work_left / self._opening)
