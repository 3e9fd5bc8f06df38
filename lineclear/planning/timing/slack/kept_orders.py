"""With the order at each place kept, one pass gives every event's earliest or latest step."""

from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

from lineclear.planning.timing.slack.journeys import FAR, Journey, Times

_NONE = -1


class Handover(NamedTuple):
    """A train that has to wait for another, and the index of the place that it waits to enter."""

    train: int
    place: int


class KnockOn(NamedTuple):
    """What follows if an event comes one step after its latest."""

    handovers: tuple[Handover, ...]
    """How the delay passes from train to train. None if the train is late itself."""
    late_train: int
    late_place: int
    """The index of the place that it reaches late."""


class KeptOrders:
    """The orders of a timetable in which no two trains meet. An event is an entry into a place."""

    def __init__(self, journeys: Mapping[int, Journey], times: Times) -> None:
        self._journeys = journeys
        self._events = [(t, i) for t, j in journeys.items() for i in range(len(j.places))]
        self._first = {train: event for event, (train, i) in enumerate(self._events) if i == 0}
        steps = list(chain.from_iterable(times[train] for train in journeys))
        self._in_time = sorted(range(len(steps)), key=steps.__getitem__)
        self._follower, self._leader = [_NONE] * len(steps), [_NONE] * len(steps)
        places = list(chain.from_iterable(journey.places for journey in journeys.values()))
        last_in: dict[int, int] = {}
        for event in self._in_time:
            if (leader := last_in.get(places[event], _NONE)) != _NONE:
                self._follower[leader], self._leader[event] = event, leader
            last_in[places[event]] = event

    def earliest(self) -> dict[int, list[int]]:
        events, journeys, follower = self._events, self._journeys, self._follower
        steps, passed = [0] * len(events), [False] * len(events)
        for train, journey in journeys.items():
            for index, step in journey.not_before.items():
                steps[self._first[train] + index] = journey.working.first_from(step)

        def put_back(event: int, step: int) -> None:
            if event != _NONE and step > steps[event]:
                steps[event] = journeys[events[event][0]].working.first_from(step)
                if passed[event]:  # it shares its step with the event that moved it
                    waiting.append(event)

        for event in self._in_time:
            passed[event], waiting = True, [event]
            while waiting:
                train, index = events[event := waiting.pop()]
                journey, step = journeys[train], steps[event]
                if index:
                    put_back(follower[event - 1], step)
                if index < len(journey.stays):
                    put_back(event + 1, journey.working.after(step, journey.stays[index]))
                else:
                    put_back(follower[event], step + 1)
        return self._by_train(steps)

    def latest(self, journeys: Mapping[int, Journey]) -> tuple[Times, dict[int, KnockOn]]:
        """The latest times at which `journeys` meet their dues, and what binds each first event."""
        events, leaders = self._events, self._leader
        steps, passed = [FAR] * len(events), [False] * len(events)
        causes = [KnockOn((), _NONE, _NONE)] * len(events)
        for train, journey in journeys.items():
            for index, step in journey.due.items():
                steps[self._first[train] + index] = journey.working.last_until(step)
                causes[self._first[train] + index] = KnockOn((), train, index)

        def bring_forward(event: int, step: int, cause: KnockOn, via: int = _NONE) -> None:
            """Of equally tight causes, the one with the fewest handovers is kept."""
            if step > steps[event]:
                return
            handovers = cause.handovers
            if via != _NONE and events[via][0] != events[event][0]:
                handovers = (Handover(*events[via]), *handovers)
            if step < steps[event] or len(handovers) < len(causes[event].handovers):
                steps[event] = journeys[events[event][0]].working.last_until(step)
                causes[event] = cause if via == _NONE else KnockOn(handovers, *cause[1:])
                if passed[event]:
                    waiting.append(event)

        for event in reversed(self._in_time):
            passed[event], waiting = True, [event]
            while waiting:
                train, index = events[event := waiting.pop()]
                journey, step, cause = journeys[train], steps[event], causes[event]
                if index:
                    entry = journey.working.after(step, -journey.stays[index - 1])
                    bring_forward(event - 1, entry, cause)
                if (leader := leaders[event]) != _NONE:
                    leaves_the_map = events[leader][1] == len(journeys[events[leader][0]].stays)
                    freeing = leader if leaves_the_map else leader + 1
                    bring_forward(freeing, step - leaves_the_map, cause, event)
        return self._by_train(steps), {train: causes[event] for train, event in self._first.items()}

    def _by_train(self, steps: list[int]) -> dict[int, list[int]]:
        return {
            train: steps[first : first + len(self._journeys[train].places)]
            for train, first in self._first.items()
        }
