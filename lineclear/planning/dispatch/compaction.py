"""Make every move as early as the routes and the order at each resource allow."""

from collections import defaultdict
from collections.abc import Mapping

from lineclear.planning.dispatch.pace import Pace
from lineclear.planning.dispatch.prices import price_of
from lineclear.planning.dispatch.problem import NEVER, Problem, Run, Visit


def compacted(problem: Problem, runs: Mapping[int, Run]) -> dict[int, Run]:
    """Runs that are no later and no dearer. A train that would pay for more halts is left alone."""
    prices = {train: price_of(problem, problem.journeys[train], run) for train, run in runs.items()}
    fixed: set[int] = set()
    while True:
        sooner = _earliest(problem, runs, fixed)
        dearer = {t for t in runs if price_of(problem, problem.journeys[t], sooner[t]) > prices[t]}
        if not dearer:
            return sooner
        fixed |= dearer


def _earliest(problem: Problem, runs: Mapping[int, Run], fixed: set[int]) -> dict[int, Run]:
    """Start each move at its own earliest, and put moves off until none is too early."""
    free = {train: run for train, run in runs.items() if train not in fixed}
    given = [*problem.held, *(runs[train] for train in fixed)]
    paces = {train: Pace(problem, problem.journeys[train]) for train in free}
    stays = {train: _least_stays(problem, train, run, paces[train]) for train, run in free.items()}
    steps = {train: [0] * len(run) + [NEVER] for train, run in free.items()}
    waits = _who_waits_for_whom(problem, free, given)
    changed = True
    while changed:
        changed = False
        for step, train, index, leader, mark in waits:
            clock, times = problem.journeys[train].clock, steps[train]
            clear = (mark if leader is None else steps[leader][mark]) + problem.headway
            tick = clock.tick_from(clear) if leader != train else 0
            if index:
                ticks, not_before = stays[train][index - 1]
                tick = max(tick, clock.tick_by(times[index - 1]) + ticks, not_before)
            soonest = min(step, clock.step_of(max(tick, paces[train].start)))
            if soonest > times[index]:
                times[index], changed = soonest, True
                if index + 2 == len(times) and free[train][-1].leave != NEVER:
                    times[-1] = soonest + 1
    return {**runs, **{t: _retimed(problem, t, free[t], steps[t], paces[t]) for t in free}}


def _who_waits_for_whom(
    problem: Problem, free: Mapping[int, Run], given: list[Run]
) -> list[tuple[int, int, int, int | None, int]]:
    """For each move in order of time: its step, train and index, then the move that clears its
    way as a train and an index, or else None and a step."""
    resource = problem.track.resource.item
    bookings: dict[int, list[tuple[int, int | None, int]]] = defaultdict(list)
    for train, run in free.items():
        for index, visit in enumerate(run):
            bookings[resource(visit.node)].append((visit.enter, train, index))
    for run in given:
        for visit in run:
            if resource(visit.node) in bookings:
                bookings[resource(visit.node)].append((visit.enter, None, visit.leave))
    waits: list[tuple[int, int, int, int | None, int]] = []
    for booked in bookings.values():
        leader, mark = None, -problem.headway
        for step, user, number in sorted(booked, key=lambda booking: booking[0]):
            if user is not None:
                waits.append((step, user, number, leader, mark))
            leader, mark = user, number if user is None else number + 1
    return sorted(waits, key=lambda wait: wait[:3])


def _least_stays(problem: Problem, train: int, run: Run, pace: Pace) -> list[tuple[int, int]]:
    """For each visit, its fewest ticks and the first tick to leave, with stops served as before."""
    journey, stays = problem.journeys[train], []
    for index, visit in enumerate(run):
        due = [call.earliest_departure for call in journey.calls if visit.node in call.nodes]
        not_before = max(pace.earliest(index + 1), journey.clock.tick_from(max(due, default=0)))
        if visit.halts and due:
            stays.append((pace.dwell(index) + 1, not_before))
        else:
            stays.append((pace.dwell(index), pace.earliest(index + 1)))
    return stays


def _retimed(problem: Problem, train: int, run: Run, steps: list[int], pace: Pace) -> Run:
    journey, visits = problem.journeys[train], []
    ticks = [journey.clock.tick_by(step) for step in steps]
    ticks[-1] = pace.end + 1 if steps[-1] == NEVER else 0
    for index, visit in enumerate(run):
        waits = ticks[index + 1] - ticks[index] > pace.dwell(index)
        halts = waits and journey.steady
        if visit.halts and any(visit.node in call.nodes for call in journey.calls):
            halts = waits or visit.enter == steps[index] or visit.leave == NEVER
        visits.append(Visit(visit.node, steps[index], steps[index + 1], halts))
    return tuple(visits)
