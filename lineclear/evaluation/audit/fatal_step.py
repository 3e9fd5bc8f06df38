"""The step that made a deadlock: which of its moves are to blame, and what to do instead."""

from collections.abc import Collection, Iterator, Mapping

from lineclear.evaluation.audit.findings import Alternative, Mistake
from lineclear.evaluation.audit.plans import compacted
from lineclear.evaluation.episode.recording import Recording
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State, Train
from lineclear.railway.track import arrives
from lineclear.railway.validator import check_plan

Moves = Mapping[int, Move]
"""Moves that are made together, by train. A train that is off the map enters it."""


class Step:
    """One step of a recording, for the trains `among`, which can be played in other ways."""

    def __init__(self, recording: Recording, number: int, among: Collection[int]) -> None:
        self.number = number
        self.before = recording.state_at(number - 1, among)
        self.moves = {m.train: m for m in recording.moves_into(number) if m.train in among}
        self._services = recording.services
        self._track = recording.track
        self._nodes = {
            train.id: node
            for train, node in zip(self.before.trains, self.before.nodes, strict=True)
        }

    def is_entry(self, train: int) -> bool:
        return train not in self._nodes

    def on_map(self, moves: Moves) -> list[Move]:
        return [move for move in moves.values() if not self.is_entry(move.train)]

    def after(self, moves: Moves) -> State:
        entered = [
            Train(*move, self._services[move.train].target)
            for move in moves.values()
            if self.is_entry(move.train)
            and not arrives(move[1:], self._services[move.train].target)
        ]
        return State(self._track, [*self.before.after(self.on_map(moves)).trains, *entered])

    def follower(self, moves: Moves, train: int) -> int | None:
        """The train that moves into the cell that `train` leaves."""
        if self.is_entry(train):
            return None
        left = self._track.resource.item(self._nodes[train])
        return next((m.train for m in moves.values() if self._resource_of(m) == left), None)

    def holding(self, moves: Moves, trains: Collection[int]) -> Moves:
        """The moves that remain if `trains` wait, and so must those that follow them."""
        remaining = dict(moves)
        for train in trains:
            waiting: int | None = train
            while waiting is not None and waiting in remaining:
                del remaining[waiting]
                waiting = self.follower(remaining, waiting)
        return remaining

    def turns(self, train: int) -> Iterator[Move]:
        """The train's moves onto other branches, into cells that nobody holds or enters."""
        taken = {*self._track.resource[list(self.before.nodes)].tolist()}
        taken.update(map(self._resource_of, self.moves.values()))
        for ahead in () if self.is_entry(train) else self._track.ways_on[self._nodes[train]]:
            if self._track.resource.item(ahead) not in taken:
                yield Move(train, *self._track.position_of[ahead])

    def _resource_of(self, move: Move) -> int:
        return int(self._track.resource.item(self._track.nodes[move.cell, move.heading]))


def fatal_moves(step: Step, oracle: Oracle) -> tuple[Move, ...]:
    """As few of the core's moves as make it dead. `step` is among the core alone.

    A train that only made room for the one behind it is not to blame.
    """
    moves: Moves = step.moves
    for train in step.moves:
        fewer = step.holding(moves, [train])
        if fewer and train in moves and oracle.status(step.after(fewer)) is Status.DEAD:
            moves = fewer
    last_in_line = [move for move in moves.values() if step.follower(moves, move.train) is None]
    return tuple(last_in_line or moves.values())


def mistake_in(step: Step, fatal: Collection[Move], oracle: Oracle) -> Mistake:
    """`step` is among the core alone."""
    if any(step.is_entry(move.train) for move in fatal):
        return Mistake.ENTERING
    core_size = len(step.after(step.moves).trains)
    turns = (turn for move in fatal for turn in step.turns(move.train))
    if core_size == 1 or any(
        oracle.status(step.after({**step.moves, turn.train: turn})) is Status.LIVE for turn in turns
    ):
        return Mistake.WRONG_BRANCH
    return Mistake.HEAD_ON if core_size == 2 else Mistake.OVERFILLING


def alternative_to(
    step: Step, fatal: Collection[Move], core: Collection[int], oracle: Oracle
) -> Alternative | None:
    """The smallest change to the step that the oracle proves live."""
    for turned, moves in _changes(step, [move.train for move in fatal], core):
        verdict = oracle.check(step.after(moves))
        if verdict.plan is None:
            continue
        # A plan cannot bring trains onto the map, so those that enter are left out of it.
        rest = Plan(
            [m for m in together if not step.is_entry(m.train)] for together in verdict.plan
        )
        first = step.on_map(moves)
        plan = Plan([first, *compacted(step.before.after(first), rest)])
        check_plan(step.before, plan)
        held = tuple(train for train in step.moves if train not in moves)
        return Alternative(step.number, held, turned, step.before, plan)
    return None


def _changes(
    step: Step, culprits: list[int], core: Collection[int]
) -> Iterator[tuple[Move | None, Moves]]:
    for train in culprits:
        for turn in step.turns(train):
            yield turn, {**step.moves, train: turn}
    for train in culprits:
        yield None, step.holding(step.moves, [train])
    for trains in (culprits, core, step.moves):
        yield None, step.holding(step.moves, trains)
