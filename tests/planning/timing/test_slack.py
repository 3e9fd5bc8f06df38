"""Slack on made-up journeys, against a search of every step that the trains can make together."""

import random
from dataclasses import replace
from itertools import product

from lineclear.planning.timing.slack.free_orders import latest_starts
from lineclear.planning.timing.slack.gaps import Gaps
from lineclear.planning.timing.slack.journeys import Journey, WorkingSteps
from lineclear.planning.timing.slack.kept_orders import KeptOrders
from lineclear.solving.budget import Budget


def random_journeys(seed):
    """Three trains that wander round a ring of five places, and times that run them one by one."""
    rng, journeys, times, clear = random.Random(seed), {}, {}, 1
    for train in range(3):
        places, way = [rng.randrange(5)], rng.choice([1, -1])
        for _ in range(rng.randint(0, 5)):
            way *= -1 if rng.random() < 0.1 else 1
            places.append((places[-1] + way) % 5)
        start = rng.randint(2, 16)
        working = WorkingSteps(range(start, start + rng.choice([0, 1, 3])))
        stays = [rng.choice([1, 1, 2]) for _ in places[1:]]
        journey = Journey(places, stays, {0: rng.randint(1, 4) + 3 * train}, {}, working)
        times[train] = journey.earliest_alone(clear)
        journeys[train], clear = journey, times[train][-1] + 1
    times = KeptOrders(journeys, times).earliest()
    dues = {t: {len(journeys[t].stays): times[t][-1] + rng.randint(0, 3)} for t in journeys}
    return {train: replace(journeys[train], due=dues[train]) for train in journeys}, times


def steps_from(journeys, state, step):
    """A train's state is its index and the working steps that it still needs there."""
    options = []
    for (index, needs), journey in zip(state, journeys, strict=True):
        works, last = step not in journey.working.broken, len(journey.stays)
        needs = max(0, needs - works)
        ways = [(last + 1, 0)] if index >= last else [(index, needs)]
        if index < last and works and not needs and step >= journey.not_before.get(index + 1, 0):
            ways.append((index + 1, [*journey.stays, 0][index + 1]))
        options.append([way for way in ways if way[0] >= last or step < journey.due[last]])
    for after in product(*options):
        old, new = (
            [
                j.places[i] if 0 <= i < len(j.places) else None
                for (i, _), j in zip(s, journeys, strict=True)
            ]
            for s in (state, after)
        )
        held = [place for place in new if place is not None]
        moves = {(a, b) for a, b in zip(old, new, strict=True) if a != b and None not in (a, b)}
        if len(set(held)) == len(held) and not any((b, a) in moves for a, b in moves):
            yield after


def can_be_on_time(journeys, only=None):
    """In any way, or `only` by these times."""
    journeys = list(journeys.values())
    states = {((-1, 0),) * len(journeys)}
    for step in range(1, max(max(journey.due.values()) for journey in journeys) + 1):
        states = {after for state in states for after in steps_from(journeys, state, step)}
        if only:
            indices = [sum(time <= step for time in only[t]) - (step <= only[t][-1]) for t in only]
            states = {state for state in states if [index for index, _ in state] == indices}
    return bool(states)


def starting(journeys, train, step):
    return journeys | {train: replace(journeys[train], not_before={0: step})}


def test_with_orders_free_the_latest_start_is_borne_and_one_step_more_is_not():
    hindered = 0
    for seed in range(120):
        journeys, times = random_journeys(seed)
        for train, start in latest_starts(journeys, times, journeys, Budget(None)).items():
            assert start.step == start.at_most
            assert can_be_on_time(starting(journeys, train, start.step), start.timetable), seed
            assert not can_be_on_time(starting(journeys, train, start.step + 1)), seed
            hindered += start.step < journeys[train].latest_alone()[0]
    assert hindered > 10


def test_a_train_that_is_fitted_into_gaps_meets_no_other():
    later = 0
    for seed in range(40):
        journeys, times = random_journeys(seed)
        gaps = Gaps(journeys, times, Budget(None))
        for train in journeys:
            fit = gaps.latest_fit(train, 0)
            assert can_be_on_time(journeys, times | {train: fit}), seed
            later += fit[0] > times[train][0]
    assert later > 40


def test_a_full_ring_turns_in_one_step_and_shares_the_least_slack():
    journeys = {
        train: Journey(
            [train, (train + 1) % 4, 10 + train],
            [1, 1],
            {0: 5 if train == 2 else 1},
            {2: 12 if train == 1 else 30},
            WorkingSteps([6, 11] if train == 3 else []),
        )
        for train in range(4)
    }
    orders = KeptOrders(journeys, {train: [8, 9, 10] for train in journeys})
    assert {times[1] for times in orders.earliest().values()} == {7}
    latest, knock_ons = orders.latest(journeys)
    assert {times[1] for times in latest.values()} == {10}
    assert {knock_on.late_train for knock_on in knock_ons.values()} == {1}
