"""Eager dispatch: each route is reserved as soon as the plan allows."""

import math

from lineclear.planning.capacity.constants import SWITCH_TIME
from lineclear.planning.capacity.scenario import VisitIndex
from lineclear.planning.capacity.simulation.driver import Driver
from lineclear.planning.capacity.simulation.plan import Plan, Release
from lineclear.planning.capacity.simulation.timetable import Reservation, Timetable
from lineclear.solving.budget import Budget

_WORK_PER_ROUTE = 60


def simulate(plan: Plan, budget: Budget) -> Timetable | None:
    """The times that follow from a plan; None if its trains wait for each other for ever."""
    budget.charge(_WORK_PER_ROUTE * sum(len(course.routes) for course in plan.courses))
    return _Dispatcher(plan).run()


class _Dispatcher:
    """Two things happen: a route is reserved, and a driver learns of one.

    Each train has a next event of either kind, timed by the motion that the drivers now intend. A
    driver who learns more only changes what comes later, so the earliest of these times is final.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._drivers = [Driver(course) for course in plan.courses]
        self._reservations: list[list[Reservation]] = [[] for _ in plan.courses]
        self._in_order: list[Reservation] = []
        self._positions: dict[int, str] = {}
        self._causes: list[Release | VisitIndex | None] = [None for _ in plan.courses]
        self._awaited: list[set[int]] = [set() for _ in plan.courses]

    def run(self) -> Timetable | None:
        trains = range(len(self._drivers))
        reserving = [self._reserves_at(train) for train in trains]
        learning = [math.inf for _ in trains]
        while (time := min(*reserving, *learning)) < math.inf:
            if time in reserving:
                train = reserving.index(time)
                self._reserve(train, time)
                reserving[train] = self._reserves_at(train)
            else:
                train = learning.index(time)
                self._drivers[train].learn(time)
                for other in trains:
                    if train in self._awaited[other] and reserving[other] > time:
                        reserving[other] = max(time, self._reserves_at(other))
            learning[train] = self._learns_at(train)
        if any(len(each.learnt) < len(each.course.routes) for each in self._drivers):
            return None
        return Timetable(self._plan, self._drivers, self._in_order)

    def _reserves_at(self, train: int) -> float:
        made, awaited = self._reservations[train], self._awaited[train]
        awaited.clear()
        if len(made) == len(self._plan.releases[train]):
            return math.inf
        time = made[-1].reserved if made else 0.0
        cause: Release | VisitIndex | None = None
        for ahead, release in self._plan.releases[train][len(made)].items():
            awaited.add(ahead)
            if (free := self._drivers[ahead].time_at(release.distance)) > time:
                time, cause = free, release
        for visit in self._plan.holds[train][len(made)]:
            awaited.add(visit.train)
            if (over := self._drivers[visit.train].visit_time(visit.visit)) > time:
                time, cause = over, visit
        self._causes[train] = cause
        return time

    def _reserve(self, train: int, time: float) -> None:
        index = len(self._reservations[train])
        route = self._plan.courses[train].routes[index]
        moves = any(self._positions.get(switch) != position for switch, position in route.switches)
        self._positions.update(route.switches)
        set_at = time + SWITCH_TIME if moves else time
        self._in_order.append(Reservation(train, index, time, set_at, self._causes[train]))
        self._reservations[train].append(self._in_order[-1])

    def _learns_at(self, train: int) -> float:
        driver, made = self._drivers[train], self._reservations[train]
        if len(driver.learnt) == len(made):
            return math.inf
        return driver.learns_at(made[len(driver.learnt)].set)
