"""Between the timetable and the real trains: where they are, and what to tell them."""

from collections.abc import Sequence

from lineclear.envs.bridge.actions import action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Phase, Progress, Service
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.lookahead.problem import HOME, NO_CALL, OFF_MAP, ON_MAP, Problem
from lineclear.railway.track import NOWHERE, Track


class Tracker:
    """Keeps the problem's `trains` and `waypoints` in step with the episode."""

    def __init__(self, track: Track, services: Sequence[Service], problem: Problem) -> None:
        self._track, self._services, self._problem = track, services, problem
        self._speeds = [service.speed.as_integer_ratio() for service in services]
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
                rows.append((HOME, service.start, 0, 0))
            elif where.node == NOWHERE:
                # A waiting train takes a step to become ready, and another to enter.
                delay = max(where.malfunction, where.phase is Phase.WAITING)
                ready = max(now + delay, service.earliest_departure) + 1
                rows.append((OFF_MAP, service.start, ready, 0))
            else:
                steps, carry = self._to_leave(train, where)
                ready = now + where.malfunction + steps
                if calls[train] != NO_CALL:
                    ready = self._after_call(train, calls[train], where, ready)
                rows.append((ON_MAP, where.node, ready, carry))
        self._problem.trains[["place", "node", "ready", "carry"]] = rows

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
        """Each train's action. A train runs up to the end of its cell, and waits there."""
        nodes, lengths = planner.timetable.runs["node"], planner.timetable.lengths.tolist()
        due = (planner.next_moves() == now + 1).tolist()
        actions = []
        for train, where in enumerate(progress):
            on_map, goes_on = where.node != NOWHERE, lengths[train] > 1
            if due[train] or (on_map and goes_on and self._to_leave(train, where)[0] > 1):
                node = nodes.item(train, 0)
                ahead = nodes.item(train, 1) if goes_on else self._track.successors.item(node, 0)
                actions.append(action_towards(self._track, node, ahead))
            else:
                actions.append(action_to_hold(on_map))
        return actions
