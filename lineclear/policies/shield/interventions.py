"""All that the shield does in one step of a live episode, in the order in which it does it."""

from collections.abc import Mapping
from typing import NamedTuple

from lineclear.envs.bridge.fleet import Fleet
from lineclear.policies.shield.collisions import SymmetricSwitches, running_into
from lineclear.policies.shield.detours import Detours
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.rescue import Rescue
from lineclear.policies.shield.right_of_way import RightOfWay
from lineclear.policies.shield.stall_watch import StallWatch
from lineclear.policies.shield.steering import Steering
from lineclear.policies.shield.traffic import Traffic
from lineclear.policies.shield.waits import Waits


class Changes(NamedTuple):
    held: set[int]
    steered: dict[int, int]
    """The action of each train that the shield drives."""


class Interventions:
    """Those of one episode. Each is a hold, or a move that the filter has admitted."""

    def __init__(
        self, fleet: Fleet, move_filter: MoveFilter, patience: int, hold_only: bool
    ) -> None:
        self._filter, self._hold_only = move_filter, hold_only
        waits = self._waits = Waits(fleet)
        steering = self._steering = Steering(fleet, move_filter)
        self._stalls = StallWatch(fleet, waits, patience)
        self._switches = SymmetricSwitches(fleet, move_filter)
        self._right_of_way = RightOfWay(
            fleet, move_filter, None if hold_only else steering, waits, patience
        )
        self._detours = Detours(fleet, move_filter, steering, waits, patience)
        self._rescue = Rescue(fleet, move_filter, steering, patience)
        self._yields = 0

    @property
    def has_chosen_route(self) -> bool:
        return self._steering.has_chosen_route

    def counters(self) -> dict[str, int]:
        overdue = self._right_of_way.overdue_moves
        return {"detours": self._detours.count, "yields": self._yields, "overdue": overdue}

    def step(self, traffic: Traffic, attempts: Mapping[int, int]) -> Changes:
        """Settle every attempt of the step that the filter has begun."""
        for watcher in (self._waits, self._steering, self._right_of_way, self._detours):
            watcher.begin(traffic)
        if self._steering.is_circling:
            self._rescue.keep_to_the_plan(traffic)
            self._stalls.watch(traffic, {})
        else:
            self._admit_in_turn(traffic, attempts)
            if not self._hold_only:
                self._free_stalls(traffic)
        self._filter.close()
        return self._changes(traffic, attempts)

    def _admit_in_turn(self, traffic: Traffic, attempts: Mapping[int, int]) -> None:
        """A policy's own waits are respected for as long as it has left no train stalled."""
        has_stalled = self._stalls.has_seen_a_stall
        self._right_of_way.move_overdue_trains()
        if has_stalled:
            self._detours.take_on_waiting_trains()
        self._detours.attempt()
        self._switches.hold_short(traffic)
        self._right_of_way.stop_streams(traffic.on_map if has_stalled else attempts)
        self._right_of_way.stop_departures(self._stalls.jammed())
        self._right_of_way.admit()
        self._detours.settle()

    def _free_stalls(self, traffic: Traffic) -> None:
        self._stalls.watch(traffic, self._filter.planned.moves)
        self._detours.free(self._stalls.stalled)
        self._rescue.free(traffic, self._stalls.steps())
        self._rescue.send_in(traffic)

    def _changes(self, traffic: Traffic, attempts: Mapping[int, int]) -> Changes:
        actions, moves = self._steering.actions, self._filter.planned.moves
        held = self._filter.held - actions.keys()
        self._yields += len(held & self._right_of_way.yielding & attempts.keys())
        changed = attempts.keys() & (held | actions.keys())
        passed = {train: node for train, node in attempts.items() if train not in changed}
        taken = [moves[train] for train in actions if train in moves]
        return Changes(held | running_into(traffic, passed, changed - moves.keys(), taken), actions)
