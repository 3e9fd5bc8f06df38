"""A train's motion. It goes as fast as it may, in phases of constant acceleration."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from lineclear.planning.capacity.constants import TOLERANCE
from lineclear.planning.capacity.simulation.course import Course

_NOTHING = 1e-9


class Phase(NamedTuple):
    """The front's state when the phase begins, and the time when it ends."""

    time: float
    distance: float
    speed: float
    acceleration: float
    until: float

    def at(self, time: float) -> tuple[float, float]:
        """The distance and the speed."""
        passed = min(max(time, self.time), self.until) - self.time
        speed = max(0.0, self.speed + self.acceleration * passed)
        return self.distance + (self.speed + speed) / 2 * passed, speed


class Driver:
    """`phases` hold the motion so far, and what follows if the driver learns of no more routes."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self.phases: list[Phase] = []
        self.learnt: list[float] = []
        """When the driver learnt of each route."""
        self.checked: list[float] = []
        """For each route: since when the train was braking or standing for want of it."""
        self._ends: list[float] = []
        self._zone_ends = [zone.end for zone in course.zones]
        waits = (visit.wait for visit in course.movement.visits)
        stops = zip(course.visit_distances, waits, strict=True)
        self._stops = [(distance, wait) for distance, wait in stops if wait is not None][::-1]
        self._time = self._distance = self._speed = 0.0
        self._free_phases = 0
        """How many phases come before the braking for the end of authority."""

    def time_at(self, distance: float) -> float:
        """When the front first reaches `distance`; infinite if its authority does not."""
        if distance <= TOLERANCE:
            return self.learnt[0] if self.learnt else math.inf
        index = bisect_left(self._ends, distance - TOLERANCE)
        if index == len(self._ends):
            return math.inf
        time, start, speed, acceleration, until = self.phases[index]
        if (way := distance - start) <= 0:
            return time
        if distance >= self._ends[index] - _NOTHING:
            return until if self._ends[index] > start else time
        final = math.sqrt(max(0.0, speed * speed + 2 * acceleration * way))
        return time + 2 * way / (speed + final)

    def distance_at(self, time: float) -> float:
        begun = bisect_right(self.phases, time, key=lambda phase: phase.time)
        return self.phases[begun - 1].at(time)[0] if begun else 0.0

    def visit_time(self, number: int) -> float:
        """When the front arrives; for a second visit to one place, when the first's wait ends."""
        distances, visits = self.course.visit_distances, self.course.movement.visits
        if number and distances[number] - distances[number - 1] <= TOLERANCE:
            return self.visit_time(number - 1) + (visits[number - 1].wait or 0.0)
        return self.time_at(distances[number])

    def learns_at(self, set_at: float) -> float:
        """When the driver will learn of the next route, if it is set at `set_at`."""
        course, index = self.course, len(self.learnt)
        if not index:
            return set_at
        earliest = max(set_at, self.learnt[-1])
        time = max(earliest, self.time_at(course.sighting_points[index]))
        signal = course.routes[index - 1].signal
        if signal is not None and signal.combined:
            announced = max(earliest, self.time_at(course.sighting_points[index - 1]))
            if announced < self.time_at(course.starts[index - 1] + 2 * TOLERANCE):
                return min(time, announced)
        return time

    def learn(self, time: float) -> None:
        """Take the next route into account. The motion up to the final braking stays the same."""
        self._break_off(time)
        authority = self.course.authorities[len(self.learnt)]
        self.learnt.append(time)
        while self._stops and self._stops[-1][0] <= authority + TOLERANCE / 10:
            distance, wait = self._stops.pop()
            self._drive_to(distance)
            self._add(0.0, self._distance, 0.0, wait)
            self._free_phases = len(self.phases)
        self._free_phases = self._drive_to(authority)

    def _break_off(self, time: float) -> None:
        phases, kept = self.phases, self._free_phases
        self.checked.append(min(time, phases[kept].time if kept < len(phases) else self._time))
        while kept < len(phases) and phases[kept].until <= time:
            kept += 1
        if kept == len(phases):
            self._time = max(self._time, time)
            return
        phase = phases[kept]
        del phases[kept:], self._ends[kept:]
        self._time, self._distance, self._speed = phase[:3]
        if time > phase.time:
            self._add(phase.acceleration, *phase.at(time), time - phase.time)

    def _drive_to(self, stop: float) -> int:
        """Return the number of phases before the braking for `stop`."""
        _, acceleration, braking, _ = self.course.movement.vehicle
        free_phases = len(self.phases)
        first = bisect_right(self._zone_ends, self._distance)
        for zone_end, top, vanishing_point in self.course.zones[first:]:
            start, end, rest = self._distance, min(zone_end, stop), min(vanishing_point, stop)
            squared = self._speed**2
            at_top = start + (top * top - squared) / (2 * acceleration)
            # Where speeding up would meet the braking curve.
            peak = (braking * rest + acceleration * start - squared / 2) / (acceleration + braking)
            if (reached := min(at_top, peak, end)) > start + _NOTHING:
                speed = math.sqrt(squared + 2 * acceleration * (reached - start))
                self._move(acceleration, reached, speed)
                free_phases = len(self.phases)
            reached = min(rest - top * top / (2 * braking), end)
            if at_top < peak and reached > self._distance + _NOTHING and self._speed:
                self._move(0.0, reached, self._speed)
                free_phases = len(self.phases)
            if end > self._distance + _NOTHING:
                self._move(-braking, end, math.sqrt(2 * braking * (rest - end)))
                free_phases = free_phases if rest == stop else len(self.phases)
            if end == stop:
                self._speed = 0.0
                break
        return free_phases

    def _move(self, acceleration: float, distance: float, speed: float) -> None:
        mean_speed = max(_NOTHING, (self._speed + speed) / 2)
        self._add(acceleration, distance, speed, (distance - self._distance) / mean_speed)

    def _add(self, acceleration: float, distance: float, speed: float, duration: float) -> None:
        until = self._time + duration
        self.phases.append(Phase(self._time, self._distance, self._speed, acceleration, until))
        self._ends.append(distance)
        self._time, self._distance, self._speed = until, distance, speed


def run_alone(course: Course) -> Driver:
    """The run with every route set from the start. No other run is faster at any point."""
    driver = Driver(course)
    for _ in course.routes:
        driver.learn(driver.learns_at(0.0))
    return driver
