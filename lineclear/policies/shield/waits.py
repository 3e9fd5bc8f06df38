"""How long each train has been kept waiting."""

from math import ceil

from lineclear.envs.bridge.fleet import Fleet
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE
from lineclear.railway.waiting import Ways


class Waits:
    """Watches one episode.

    Attributes:
        steps: For each train on the map that could have left its cell by now, for how many steps
            it could have. Breakdowns and timetabled stops start the count again.
        since: The step at which each train's count began, its time for one cell included.
        cell_time: The steps that each train needs for one cell.
        ways: The trains' shortest paths.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, services = fleet, fleet.services
        self._nodes = [NOWHERE] * len(services)
        self.steps: dict[int, int] = {}
        self.since = [fleet.now] * len(services)
        self.cell_time = [ceil(1 / service.speed) if service.speed else 0 for service in services]
        self.ways = Ways(fleet.track, ((service.start, service.target) for service in services))
        self.moved: list[int] = []
        """The trains that are not where they were a step ago."""

    def begin(self, traffic: Traffic) -> None:
        """Start a step."""
        now, before = self._fleet.now, self._nodes
        self.moved = [train for train, node in enumerate(traffic.nodes) if node != before[train]]
        for train in (*self.moved, *traffic.must_wait):
            self.since[train] = now
        self._nodes = traffic.nodes
        self.steps = {
            train: steps
            for train in traffic.on_map
            if (steps := now + 1 - self.since[train] - self.cell_time[train]) >= 0
            and train not in traffic.must_wait
        }
