"""A plan: each train's chain of routes, and the order in which trains get each section."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.capacity.scenario import Scenario, VisitIndex
from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.station.routes import Section, Use


class Release(NamedTuple):
    """A section is free once the front of `train` has reached `distance`."""

    train: int
    distance: float
    section: Section


class Plan:
    def __init__(
        self, scenario: Scenario, courses: Sequence[Course], rank: Callable[[int, int, Use], float]
    ) -> None:
        """A section goes to its users in the order of `rank(train, route's number, use)`."""
        self.scenario, self.courses = scenario, courses
        queues: dict[Section, list[tuple[float, int, int, float]]] = defaultdict(list)
        for train, course in enumerate(courses):
            length = course.movement.vehicle.length
            for index, route in enumerate(course.routes):
                for use in route.uses:
                    cleared = course.starts[index] + use.last + length
                    queues[use.section].append((rank(train, index, use), train, index, cleared))
        self.releases: list[list[dict[int, Release]]]
        self.releases = [[{} for _ in course.routes] for course in courses]
        """For each train and route: by the train before it in a section, the last to wait for."""
        for section, queue in queues.items():
            queue.sort()
            for (_, ahead, _, cleared), (_, train, index, _) in pairwise(queue):
                known = self.releases[train][index]
                if ahead not in known or known[ahead].distance < cleared:
                    known[ahead] = Release(ahead, cleared, section)
        self.holds: list[list[list[VisitIndex]]] = [[[] for _ in each.routes] for each in courses]
        """For each train and route: the visits that must happen before it is reserved."""
        for (train, visit), earlier in scenario.holds.items():
            self.holds[train][courses[train].visit_routes[visit]] += earlier
