"""Play delays in the real Flatland, with a driver that knows nothing of the slack's arithmetic."""

from collections import defaultdict, deque
from typing import NamedTuple

from flatland.core.effects_generator import EffectsGenerator
from flatland.envs.rail_trainrun_data_structures import Waypoint

from lineclear.envs.bridge.actions import MOVE_FORWARD, action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.evaluation.audit.journeys import trips_in
from lineclear.evaluation.episode.recording import Recorder
from tests.evaluation.scripts import staged

CROSSING = """
       ╷
       B
       │
    ╶A─┼─a╴
       │
       b
       ╵
"""


def builder(picture, headings, *windows, stops=None, **staging):
    """A window is a train's earliest departure and latest arrival."""

    def build():
        env = staged(picture, headings, 70, on_map=False, **staging)
        for agent, (departure, arrival) in zip(env.agents, windows, strict=True):
            agent.earliest_departure, agent.latest_arrival = departure, arrival
        for train, (cell, heading, by, until) in (stops or {}).items():
            agent = env.agents[train]
            agent.waypoints.insert(1, [Waypoint(cell, heading)])
            agent.waypoints_latest_arrival.insert(1, by)
            agent.waypoints_earliest_departure.insert(1, until)
        return env

    return build


class Replayed(NamedTuple):
    entered: dict
    """For each train, the step at which it entered each node of its path."""
    recording: object


def replay(env, recording, delays=None, timetable=None, malfunctions=()):
    """Each train follows its recorded path as early as it can, and waits its turn at each cell.

    The turns are the recording's, or those of `timetable`. A train halts where it served a stop.
    Malfunctions that the env draws end with the recording. A scripted one is (step, train, length).
    """
    for train, delay in (delays or {}).items():
        env.agents[train].earliest_departure += delay
    fleet, recorder, trips = Fleet(env), Recorder(env), trips_in(recording)
    timetable = timetable or {train: trip.times for train, trip in trips.items()}
    paths = {train: trips[train].nodes for train in timetable}
    resource, turns = fleet.track.resource, defaultdict(deque)
    for _, train, index in sorted((s, t, i) for t in paths for i, s in enumerate(timetable[t])):
        turns[resource[paths[train][index]]].append(train)
    halts = {train: _halts(recording, train, trips[train]) for train in paths}
    entered, halted = {train: [] for train in paths}, set()

    def action(train, progress):
        path, index, service = paths[train], len(entered[train]), fleet.services[train]
        ready = halts[train].get(index - 1, 0) if index else service.earliest_departure + 1
        may_go = index < len(path) and turns[resource[path[index]]][0] == train
        may_go &= fleet.now + 1 >= ready
        may_go &= index - 1 not in halts[train] or (train, index - 1) in halted
        if not may_go and not (index and progress.distance + service.speed < 1):
            return action_to_hold(on_map=index > 0)
        node = path[max(index - 1, 0)]
        ahead = path[max(index, 1) :][:1] or fleet.track.ways_on[node]
        return action_towards(fleet.track, node, ahead[0]) if ahead else MOVE_FORWARD

    while not env.dones["__all__"] and any(len(entered[t]) < len(paths[t]) for t in paths):
        if fleet.now == recording.steps:
            env.effects_generator = EffectsGenerator()
            for handler in (agent.malfunction_handler for agent in env.agents):
                handler._malfunction_down_counter = min(handler.malfunction_down_counter, 1)
        for _, train, length in (entry for entry in malfunctions if entry[0] == fleet.now):
            env.agents[train].malfunction_handler.malfunction_down_counter = length
        before = fleet.progress()
        actions = {t: action(t, before[t]) for t in paths if before[t].phase is not Phase.DONE}
        env.step(actions)
        recorder.record(actions)
        for train, progress in enumerate(fleet.progress()):
            if train in actions and (
                progress.node != before[train].node or progress.phase is Phase.DONE
            ):
                turns[resource[paths[train][len(entered[train])]]].popleft()
                entered[train].append(fleet.now)
            if progress.phase is Phase.STOPPED:
                halted.add((train, len(entered[train]) - 1))
    return Replayed(entered, recorder.finish())


def _halts(recording, train, trip):
    """By index, where the train stood at a stop, and the step from which it may leave."""
    service = recording.services[train]
    return {
        index: min(stop.earliest_departure, trip.times[index + 1])
        for stop in service.stops
        for index, stay in enumerate(trip.journey.stays)
        if trip.nodes[index] in stop.nodes and stay > 1 / service.speed
    }


def late_trains(replayed, undelayed, recording):
    """The trains and cells, targets or served stops, reached later than due and than undelayed."""
    late = set()
    for train, trip in trips_in(recording).items():
        service = recording.services[train]
        deadlines = {len(trip.nodes) - 1: service.latest_arrival}
        for index in _halts(recording, train, trip):
            stop = next(stop for stop in service.stops if trip.nodes[index] in stop.nodes)
            deadlines[index] = stop.latest_arrival
        for index, deadline in deadlines.items() if trip.journey.arrives else ():
            steps = replayed.entered[train]
            if index >= len(steps) or steps[index] > max(deadline, undelayed.entered[train][index]):
                late.add((train, recording.track.position_of[trip.nodes[index]][0]))
    return late


def check_in_flatland(build, recording, slack, **scripted):
    """The slack is borne, and with orders kept one step more is not. Returns the delays played."""
    undelayed = replay(build(), recording, **scripted)

    def late(delays, timetable=None):
        return late_trains(
            replay(build(), recording, delays, timetable, **scripted), undelayed, recording
        )

    assert not late({train: found.kept for train, found in slack.trains.items()})
    played = 1
    for train, found in slack.trains.items():
        assert (found.late_train, found.late_at) in late({train: found.kept + 1}), found
        played += 1
        if found.free > found.kept:
            assert not late({train: found.free}, slack.timetables[train]), found
            played += 1
    return played
