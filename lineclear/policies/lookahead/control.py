"""One episode: follow the trains, keep the timetable true, and give the orders."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lineclear.envs.actions import action_to_hold, action_towards
from lineclear.envs.fleet import Phase, Progress, Service
from lineclear.envs.penalties import Penalties
from lineclear.oracle.oracle import Oracle
from lineclear.policies.lookahead.backing import claim_at, moves_of, state_with
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.lookahead.problem import FOREVER, HOME, NO_CALL, OFF_MAP, ON_MAP, problem_of
from lineclear.railway.track import NOWHERE, Track
from lineclear.railway.validator import InvalidPlanError

W = {"first": 50, "step": 50, "period": 20, "mal": 10}


class Control:
    def __init__(
        self,
        track: Track,
        services: Sequence[Service],
        horizon: int | None,
        penalties: Penalties,
        effort: float,
        oracle: Oracle | None,
        seed: int,
    ) -> None:
        self._track, self._services = track, services
        self._problem = problem_of(track, services, horizon or FOREVER // 4, penalties)
        self._effort, self._oracle, self._seed = effort, oracle, seed
        self._planner: Planner = None
        self._stood: set[tuple[int, int]] = set()
        self._saved = 0.0
        self.counts: Counter[str] = Counter()

    def act(self, now: int, progress: Sequence[Progress]) -> list[int]:
        problem = self._problem
        on_course = self._planner is not None and self._follow(now, progress)
        steps = self._observe(now, progress, on_course)
        unit = self._effort * len(progress)
        self._saved += unit * W["step"]
        if not on_course:
            self._take_over(now)
            self._improve(now, unit * W["first"] * min(problem.horizon - now, 3000))
        elif (problem.trains["ready"] > self._planner.next_moves()).any():
            self._planner.retime(now)
            self._prove(now)
            extra = unit * W["step"] * W["mal"] * (self._saved > 0)
            self._improve(now, self._saved + extra)
            self._saved = -extra if extra else self._saved
        elif self._saved >= unit * W["step"] * W["period"]:
            self._improve(now, self._saved)
            self._saved = 0
        due = self._planner.next_moves() == now + 1
        if (due & (problem.trains["place"] == OFF_MAP)).any():
            self._prove(now + 1)
        runs, track = self._planner.timetable.runs["node"], self._track
        lengths = self._planner.timetable.lengths.tolist()
        actions = []
        for train, (where, go) in enumerate(zip(progress, due.tolist(), strict=True)):
            if go or (steps[train] > 1 and lengths[train] > 1):
                node = runs.item(train, 0)
                ahead = runs.item(train, 1) if lengths[train] > 1 else track.ways_on[node][0]
                actions.append(action_towards(track, node, ahead))
            else:
                actions.append(action_to_hold(where.node != NOWHERE))
        return actions

    def _follow(self, now: int, progress: Sequence[Progress]) -> bool:
        planner, trains = self._planner, self._problem.trains
        due = (planner.next_moves() == now).tolist()
        runs = planner.timetable.runs["node"]
        was = zip(trains["place"].tolist(), trains["node"].tolist(), strict=True)
        for train, (where, (place, node)) in enumerate(zip(progress, was, strict=True)):
            if where.phase is Phase.DONE:
                if place != HOME:
                    planner.drop(train)
            elif where.node != (node if place == ON_MAP else NOWHERE):
                if not due[train] or where.node != runs.item(train, place):
                    return False
                if place == ON_MAP:
                    planner.advance(train)
        return True

    def _observe(self, now: int, progress: Sequence[Progress], on_course: bool) -> list[int]:
        rows, steps = [], []
        calls = self._planner.timetable.runs["call"][:, 0].tolist() if on_course else None
        for train, (service, where) in enumerate(zip(self._services, progress, strict=True)):
            need = 0
            if where.phase is Phase.DONE:
                rows.append((HOME, service.start, 0, 0))
            elif where.node == NOWHERE:
                ready = max(
                    now + 1 + max(where.malfunction, where.phase is Phase.WAITING),
                    service.earliest_departure + 1,
                )
                rows.append((OFF_MAP, service.start, ready, 0))
            else:
                speed, length = service.speed.as_integer_ratio()
                covered = where.distance.numerator * length // where.distance.denominator
                need = -((covered - length) // speed)
                ready = now + where.malfunction + need
                if calls and calls[train] != NO_CALL:
                    self._problem.waypoints["open"][train, : calls[train] + 1] = False
                    if where.phase is Phase.STOPPED:
                        self._stood.add((train, calls[train]))
                    ready += (train, calls[train]) not in self._stood
                    ready = max(ready, service.stops[calls[train]].earliest_departure)
                rows.append((ON_MAP, where.node, ready, covered + need * speed - length))
            steps.append(need)
        self._problem.trains[["place", "node", "ready", "carry"]] = rows
        return steps

    def _take_over(self, now: int) -> None:
        self._planner = planner = Planner(self._problem, now, self._seed)
        planner.plan_parked()
        parked = np.flatnonzero(planner.parked).tolist()
        if parked and self._oracle:
            nodes = {t: int(self._problem.trains["node"][t]) for t in parked}
            plan = self._oracle.losses(state_with(self._track, self._services, nodes)).rest.plan
            if plan:
                planner.append(moves_of(self._track, plan), now)
        planner.plan_cancelled()
        self._prove(now)

    def _improve(self, now: int, work: float) -> None:
        planner = self._planner
        movable = (self._problem.trains["place"] == OFF_MAP) | (self._oracle is not None)
        before = planner.runs()
        planner.improve(movable, int(work))
        try:
            self._prove(now)
        except InvalidPlanError:
            self.counts["refusals"] += 1
            planner.load(before)

    def _prove(self, time: int) -> None:
        if self._oracle:
            self._oracle.adopt(
                *claim_at(self._track, self._services, self._planner.timetable, time)
            )
