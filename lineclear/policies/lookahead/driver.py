"""Between the timetable and the real trains: where they are, and what to tell them."""

from collections.abc import Sequence

from lineclear.envs.bridge.actions import action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Phase, Progress, Service
from lineclear.policies.lookahead.model.problem import (
    HOME,
    LAST_TIME,
    NO_CALL,
    OFF_MAP,
    ON_MAP,
    Problem,
)
from lineclear.policies.lookahead.planner import Planner
from lineclear.railway.track import NOWHERE, Track


class Driver:
    """Keeps the problem's `trains` and `waypoints` in step with the episode."""

    def __init__(self, track: Track, services: Sequence[Service], problem: Problem) -> None:
        self._track, self._services, self._problem = track, services, problem
        self._speeds = problem.trains[["speed", "cell_length"]].tolist()
        self._stood: set[tuple[int, int]] = set()

    def follow(self, planner: Planner, now: int, progress: Sequence[Progress]) -> bool:
        """Take in the last step. False if a train has made a move that was not in the timetable."""
        trains, nodes = self._problem.trains, planner.timetable.runs["node"]
        due = (planner.next_moves() == now).tolist()
        before = zip(trains["place"].tolist(), trains["node"].tolist(), strict=True)
        for train, (where, (place, node)) in enumerate(zip(progress, before, strict=True)):
            if where.phase is Phase.DONE:
                if place != HOME:
                    planner.drop(train)
            elif where.node != (node if place == ON_MAP else NOWHERE):
                if not due[train] or where.node != nodes.item(train, int(place == ON_MAP)):
                    return False
                if place == ON_MAP:
                    planner.advance(train)
        self._locate(now, progress, planner.timetable.runs["call"][:, 0].tolist())
        return True

    def take_over(self, now: int, progress: Sequence[Progress]) -> None:
        """Take in trains whose past is not known. Stops that lie behind them are given up."""
        problem = self._problem
        self._locate(now, progress, [NO_CALL] * len(progress))
        for number, train in enumerate(problem.trains):
            if train.place == ON_MAP:
                target = problem.waypoints[number, train.stops]
                left = problem.distances[target.row, train.node]
                problem.waypoints["open"][number] &= problem.legs[number, :, train.stops] < left

    def _locate(self, now: int, progress: Sequence[Progress], calls: list[int]) -> None:
        rows = []
        for train, (service, where) in enumerate(zip(self._services, progress, strict=True)):
            if where.phase is Phase.DONE:
                rows.append((HOME, service.start, 0, 0, True))
            elif where.node == NOWHERE:
                # A waiting train takes a step to become ready, and another to enter.
                delay = max(where.malfunction, where.phase is Phase.WAITING)
                ready = max(now + delay, service.earliest_departure) + 1
                rows.append((OFF_MAP, service.start, min(ready, LAST_TIME), 0, True))
            else:
                steps, carry = self._to_leave(train, where)
                ready = now + where.malfunction + steps
                standing = _stands(where) or calls[train] != NO_CALL
                if calls[train] != NO_CALL:
                    ready = self._after_call(train, calls[train], where, ready)
                rows.append((ON_MAP, where.node, min(ready, LAST_TIME), carry, standing))
        self._problem.trains[["place", "node", "ready", "carry", "standing"]] = rows

    def _to_leave(self, train: int, where: Progress) -> tuple[int, int]:
        """The steps of running that are left in the train's cell, and its carry into the next."""
        speed, cell_length = self._speeds[train]
        covered = where.distance.numerator * cell_length // where.distance.denominator
        steps = -((covered - cell_length) // speed)
        return steps, covered + steps * speed - cell_length

    def _after_call(self, train: int, stop: int, where: Progress, ready: int) -> int:
        """When a train that has come to its stop can leave. Only the phase STOPPED serves it."""
        self._problem.waypoints["open"][train, : stop + 1] = False
        if where.phase is Phase.STOPPED:
            self._stood.add((train, stop))
        ready += (train, stop) not in self._stood
        return max(ready, self._services[train].stops[stop].earliest_departure)

    def orders(self, planner: Planner, now: int, progress: Sequence[Progress]) -> list[int]:
        """Each train's action."""
        nodes, lengths = planner.timetable.runs["node"], planner.timetable.lengths.tolist()
        spans = (planner.next_moves() - now).tolist()
        actions = []
        for train, where in enumerate(progress):
            on_map, goes_on = where.node != NOWHERE, lengths[train] > 1
            if spans[train] == 1 or (
                on_map and goes_on and self._rolls(train, where, spans[train])
            ):
                node = nodes.item(train, 0)
                ahead = nodes.item(train, 1) if goes_on else self._track.successors.item(node, 0)
                actions.append(action_towards(self._track, node, ahead))
            else:
                actions.append(action_to_hold(on_map))
        return actions

    def _rolls(self, train: int, where: Progress, span: int) -> bool:
        """Whether a train that is to leave its cell in `span` steps moves within it now.

        It runs up to the end of the cell and waits there, unless it stands already and would
        have to pay for halting again.
        """
        steps = self._to_leave(train, where)[0]
        if steps < span and _stands(where) and self._problem.halt_prices[where.node] > 0:
            return False
        return steps > 1


def _stands(where: Progress) -> bool:
    return where.phase is not Phase.MOVING or where.malfunction > 0
