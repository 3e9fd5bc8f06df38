"""Fit one train into the gaps of the others' timetable, as late as it can go."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lineclear.planning.timing.slack.journeys import FAR, Journey, Times
from lineclear.solving.budget import Budget

_WORK_PER_HOLD = 2
_WORK_PER_GAP = 5


class _Hold(NamedTuple):
    start: int
    end: int
    train: int
    place: int


_DAWN, _DUSK = _Hold(0, 0, -1, -1), _Hold(3 * FAR, 3 * FAR, -1, -1)


class _Way(NamedTuple):
    """How the train gets home from one gap."""

    after: _Hold
    """The hold whose end opens the gap."""
    latest: int
    """The last step at which to enter it."""
    leaves: int
    onward: "_Way | None"


class Gaps:
    def __init__(self, journeys: Mapping[int, Journey], times: Times, budget: Budget) -> None:
        self._journeys, self._budget, self.times = journeys, budget, times
        self._holds: dict[int, list[_Hold]] = defaultdict(lambda: [_DAWN, _DUSK])
        for train, journey in journeys.items():
            budget.charge(_WORK_PER_HOLD * len(journey.places))
            budget.require()
            for index, (place, step) in enumerate(zip(journey.places, times[train], strict=True)):
                hold = _Hold(step, journey.leaves(times[train], index), train, index)
                self._holds[place].append(hold)
        for holds in self._holds.values():
            holds.sort()

    def latest_fit(self, train: int, start: int) -> list[int] | None:
        """Times for a train that arrives, with the latest start from `start` on, if it has any."""
        self._budget.require()
        journey = self._journeys[train]
        working, earliest, index = (
            journey.working,
            journey.earliest_alone(start),
            len(journey.stays),
        )
        ways = []
        for after, before in self._gaps(train, index, earliest[index], journey.due[index]):
            latest = working.last_until(min(before.start - 1, journey.due[index]))
            if latest >= max(after.end, earliest[index]):
                ways.append(_Way(after, latest, FAR, None))
        while ways and index:
            index -= 1
            ways = list(self._ways_from(train, index, earliest, ways))
        if not ways:
            return None
        way, times = ways[-1], [ways[-1].latest]
        while way.onward:
            times.append(way.leaves)
            way = way.onward
        return times

    def _ways_from(
        self, train: int, index: int, earliest: Sequence[int], onward: list[_Way]
    ) -> Iterator[_Way]:
        journey = self._journeys[train]
        working, stay, due = journey.working, journey.stays[index], journey.due.get(index, FAR)
        for after, before in self._gaps(train, index, earliest[index], onward[-1].latest):
            for way in reversed(onward):
                leaves = working.last_until(min(before.start, way.latest))
                swaps = (way.after.train, way.after.place + 1) == (before.train, before.place)
                if leaves >= max(way.after.end, earliest[index + 1]) and not swaps:
                    latest = working.last_until(min(working.after(leaves, -stay), due))
                    if latest >= max(after.end, earliest[index]):
                        yield _Way(after, latest, leaves, way)
                    break

    def _gaps(self, train: int, index: int, start: int, end: int) -> Iterator[tuple[_Hold, _Hold]]:
        """The other trains' holds on each side of every gap that overlaps these steps."""
        holds = self._holds[self._journeys[train].places[index]]
        first = max(0, bisect_right(holds, start, key=lambda hold: hold.start) - 1)
        while holds[first].train == train:
            first -= 1
        after = holds[first]
        for number in range(first + 1, len(holds)):
            self._budget.charge(_WORK_PER_GAP)
            if after.end > end:
                return
            if holds[number].train != train:
                yield after, holds[number]
                after = holds[number]
