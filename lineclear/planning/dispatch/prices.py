"""What a run costs, and what a train must pay at least, even with the track to itself."""

from typing import NamedTuple

import numpy as np

from lineclear.planning.dispatch.pace import Pace
from lineclear.planning.dispatch.problem import NEVER, Call, Journey, Problem, Run, Visit
from lineclear.railway.compiled import Longs
from lineclear.railway.track import UNREACHABLE, Track

PROHIBITIVE = 1 << 52
"""The price of what cannot be done."""


def price_of(problem: Problem, journey: Journey, run: Run) -> int:
    if not run:
        return PROHIBITIVE if journey.cancellation is None else journey.cancellation
    last = run[-1]
    if last.leave != NEVER:
        price = journey.arrival(last.enter)
    else:
        price = PROHIBITIVE if journey.stranded is None else int(journey.stranded[last.node])
    if journey.halt or journey.forced_halt:
        pace = Pace(problem, journey)
        for index, visit in enumerate(run):
            tick = journey.clock.tick_by(visit.enter)
            if visit.halts and not halts_free(problem.track, journey, pace, index, tick):
                price += halt_price(problem.track, journey, visit.node)
    return price + sum(_price_of_call(journey, call, run) for call in journey.calls)


def _price_of_call(journey: Journey, call: Call, run: Run) -> int:
    """Flatland takes the best-timed visit to any node at which the train halted on some visit."""
    served = {visit.node for visit in run if visit.halts}.intersection(call.nodes)
    prices = [_mistiming(call, visit) for visit in run if visit.node in served]
    return min(prices if prices and journey.serves_by_waiting else [call.skipped, *prices])


def _mistiming(call: Call, visit: Visit) -> int:
    late, early = visit.enter - call.latest_arrival, call.earliest_departure - visit.leave
    return call.late * max(0, late) + call.early * max(0, early)


def faces_symmetric_switch(track: Track, node: int) -> bool:
    ways = track.ways_on[node]
    return len(ways) > 1 and track.position_of[ways[0]][1] != track.position_of[node][1]


def halt_price(track: Track, journey: Journey, node: int) -> int:
    return journey.forced_halt if faces_symmetric_switch(track, node) else journey.halt


def starts_standing(track: Track, journey: Journey, tick: int) -> bool:
    """Whether a train that is in its first cell from `tick` on can be at a stand from the start.

    As a malfunction off the map ends, the action "stop" puts the train on the map.
    """
    if journey.on_map:
        return journey.standing
    restarts = journey.clock.may_follow_malfunction(tick)
    return restarts and not faces_symmetric_switch(track, journey.start)


def halts_free(track: Track, journey: Journey, pace: Pace, index: int, tick: int) -> bool:
    """Whether a train that enters cell `index` of its run at `tick` can wait there unbraked."""
    if index == 0 and starts_standing(track, journey, tick):
        return True
    return journey.clock.may_interrupt(tick + 1, min(tick + pace.dwell(index), pace.end))


class Prospect(NamedTuple):
    """The least that a train pays if it runs in some way."""

    ending: int
    """For arriving, or for being stranded."""
    calls: int
    """For its stops, with the halts that serve them."""


def prospects_of(problem: Problem, journey: Journey) -> list[Prospect]:
    """Whatever run the train takes, it pays no less than one of these."""
    pace, clock = Pace(problem, journey), journey.clock
    moves = len(journey.route) - 1 if journey.route else int(journey.distances[journey.start])
    soonest = NEVER if moves >= UNREACHABLE else pace.earliest(moves) if moves else pace.start
    stranded, paid, free = PROHIBITIVE, [], []
    if journey.stranded is not None or journey.calls:
        reached = _earliest_ticks(problem.track, journey, pace)
        if journey.stranded is not None:
            stranded = int(journey.stranded.min(initial=PROHIBITIVE, where=reached <= pace.end))
        for call in journey.calls:
            paid.append(_least_for_call(problem, journey, call, reached, halting=True))
            free.append(_least_for_call(problem, journey, call, reached, halting=False))

    def ending(tick: int) -> int:
        arrival = journey.arrival(clock.step_of(tick)) if tick <= pace.end else PROHIBITIVE
        return min(arrival, stranded)

    # Each malfunction that finds the train on the map can save it one halt.
    savings = sorted((full - cut for full, cut in zip(paid, free, strict=True)), reverse=True)
    per_halt = max((_calls_at(journey, n) for call in journey.calls for n in call.nodes), default=0)
    chances = [pace.start] * journey.standing
    chances += [start for start, end in clock.malfunctions if end >= pace.start]
    return [
        Prospect(ending(max(soonest, tick)), sum(paid) - sum(savings[: count * per_halt]))
        for count, tick in enumerate([0, *chances[: len(savings)]])
    ]


def _earliest_ticks(track: Track, journey: Journey, pace: Pace) -> Longs:
    moves = track.distances_from(journey.start)
    most = int(moves.max(initial=0, where=moves < UNREACHABLE))
    ticks = [pace.start, *map(pace.earliest, range(1, most + 1)), NEVER]
    return np.array(ticks, dtype=np.int64).take(moves, mode="clip")


def _least_for_call(
    problem: Problem, journey: Journey, call: Call, reached: Longs, *, halting: bool
) -> int:
    least = call.skipped
    for node in call.nodes:
        enter = journey.clock.step_of(int(reached[node]))
        if enter <= problem.horizon:
            share = halt_price(problem.track, journey, node) // _calls_at(journey, node)
            least = min(least, halting * share + _mistiming(call, Visit(node, enter, NEVER)))
    return least


def _calls_at(journey: Journey, node: int) -> int:
    return sum(node in call.nodes for call in journey.calls)


def least_price(problem: Problem, journey: Journey) -> int:
    """No run of the train costs less, whatever the others do."""
    return min(price_of(problem, journey, ()), *map(sum, prospects_of(problem, journey)))
