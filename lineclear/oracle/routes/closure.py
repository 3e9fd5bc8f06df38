"""A closed set of placements, as the proof that trains which can circle for ever are dead.

Its moves come from the validator, which shares nothing with the encoding or the search.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from lineclear.oracle.routes.model import Instance
from lineclear.oracle.routes.validator import Replay
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.closed_sets import EMPTY, write_closed_set
from lineclear.solving.proofs import WrittenFormula

_WORK_PER_PLACEMENT_AND_TRAIN = 6
_WORK_PER_REPLAY = 20
_MOST_POSITIONS = 2**16


class _Position(NamedTuple):
    held: tuple[str, ...]
    finished: bool


class _Rules:
    """Numbers each train's positions as they turn up; EMPTY is one that has finished and left."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.names = [train.name for train in instance.trains]
        self.positions = [[_Position((), True)] for _ in self.names]
        self._numbers = [{positions[0]: EMPTY} for positions in self.positions]
        self._instance, self._budget, self._replay = instance, budget, Replay(instance)
        self.start = tuple(map(self._number, range(len(self.names))))
        self.moves, self.blocks = cache(self._moves), cache(self._blocks)

    def following(self, placement: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        for train, at in enumerate(placement):
            for route, then in self.moves(train, at):
                others = (other for other in enumerate(placement) if other[0] != train)
                if not any(self.blocks(train, at, route, *other) for other in others):
                    yield (*placement[:train], then, *placement[train + 1 :])

    def all_finished(self, placement: tuple[int, ...]) -> bool:
        return all(self.positions[train][at].finished for train, at in enumerate(placement))

    def _moves(self, train: int, at: int) -> list[tuple[str, int]]:
        """Each elementary route that the train can take if it is alone, and where it then is."""
        instance, held, moves = self._instance, self.positions[train][at].held, []
        for ahead in instance.successors(instance.trains[train], held[-1]) if held else ():
            route = instance.elementary_of[ahead]
            if not self._blocks(train, at, route, train, at):
                self._replay.extend(instance.trains[train], self._replay.parts(route))
                moves.append((route, self._number(train)))
        return moves

    def _blocks(self, train: int, at: int, route: str, other: int, its: int) -> bool:
        """Whether the train cannot take `route`, if it and `other` are the only trains."""
        self._budget.charge(_WORK_PER_REPLAY)
        self._budget.require()
        placed = {self.names[t]: self.positions[t][p] for t, p in ((train, at), (other, its))}
        self._replay.paths = {name: [] for name in self.names}
        self._replay.paths.update({name: list(held) for name, (held, _) in placed.items()})
        self._replay.finished = {name for name, (_, finished) in placed.items() if finished}
        return self._replay.fault(self.names[train], route) is not None

    def _number(self, train: int) -> int:
        """That of the position which the train has in the replay."""
        name, numbers = self.names[train], self._numbers[train]
        position = _Position(tuple(self._replay.paths[name]), name in self._replay.finished)
        if position not in numbers:
            if len(numbers) == _MOST_POSITIONS:
                raise OutOfBudgetError
            numbers[position] = len(numbers)
            self.positions[train].append(position)
        return numbers[position]


def write_closure(formula: WrittenFormula, instance: Instance, budget: Budget) -> None:
    """List what the trains can reach, up to a goal, and write that. May raise OutOfBudgetError."""
    rules = _Rules(instance, budget)
    members, waiting = {rules.start}, [rules.start]
    while waiting and not rules.all_finished(waiting[-1]):
        budget.charge(_WORK_PER_PLACEMENT_AND_TRAIN * len(rules.names) ** 2)
        budget.require()
        fresh = [each for each in rules.following(waiting.pop()) if each not in members]
        members.update(fresh)
        waiting += fresh

    def words(train: int, at: int) -> str:
        held, finished = rules.positions[train][at]
        return f"train {rules.names[train]!r} holds {list(held)}" + ", and has finished" * finished

    rows = np.array(list(members), dtype=np.uint16)
    before, after, steps, is_goal = write_closed_set(formula, rows, rules.start, words, budget)
    movers = []
    for train, stands in enumerate(before):
        formula.add(-is_goal, *(stands[at] for at in stands if rules.positions[train][at].finished))
        moves = []
        for at in stands:
            for route, then in rules.moves(train, at):
                moves.append(formula.variable())
                formula.name(moves[-1], f"{words(train, at)}, and takes {route!r}")
                formula.add(-moves[-1], stands[at])
                if then in after[train]:
                    formula.add(-moves[-1], after[train][then])
                for other, positions in enumerate(before):
                    for its in positions if other != train else ():
                        if rules.blocks(train, at, route, other, its):
                            formula.add(-moves[-1], -positions[its])
        movers.append(formula.any_of(moves))
        for at, stays in after[train].items():
            formula.add(-steps, -stands[at], movers[-1], stays)
    formula.at_most_one(movers)
