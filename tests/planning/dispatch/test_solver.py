"""What a policy asks in mid-episode. Whole episodes are tested against Flatland, as bounds."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise, product

import pytest

from lineclear.planning.dispatch.prices import price_of
from lineclear.planning.dispatch.problem import NEVER, Call, Journey, Problem, Visit
from lineclear.planning.dispatch.solver import best_runs
from lineclear.solving.budget import Budget
from tests.art import draw

LOOP = """
         ┌──┐
    ╶bA──┵──┶──Ba╴
"""


def journeys_in(state, **settings):
    track = state.track
    return [
        Journey(node, track.distances(train.target), Fraction(1), 1, lambda step: step, **settings)
        for train, node in zip(state.trains, state.nodes, strict=True)
    ]


def solve(problem, below=None):
    return best_runs(problem, Budget(None), below)


def shortest_route(track, journey):
    return (journey.start, *track.shortest_path(journey.start, journey.distances))


def test_two_trains_pass_at_the_loop():
    state = draw(LOOP, "EW")
    lower, price, runs = solve(Problem(state.track, journeys_in(state, on_map=True), 30))
    assert lower == price == 10 + 12
    assert sorted(len(run) - 1 for run in runs) == [10, 12]


def test_on_fixed_routes_they_cannot():
    state = draw(LOOP, "EW")
    journeys = journeys_in(state, on_map=True)
    journeys = [replace(train, route=shortest_route(state.track, train)) for train in journeys]
    assert solve(Problem(state.track, journeys, 30), below=1000) == (1000, None, None)


def test_a_train_goes_round_a_ring_twice_to_keep_out_of_the_way():
    track = draw(" ┌┐\n╶┶┘").track
    ring = [track.nodes[place] for place in (((1, 1), 3), ((0, 1), 0), ((0, 2), 1), ((1, 2), 2))]
    chaser = tuple(Visit(ring[(step - 1) % 4], step, step + 1) for step in range(8))
    target = (Visit(track.nodes[(1, 0), 3], 0, 8),)
    train = Journey(ring[0], track.distances((1, 0)), Fraction(1), 1, int, on_map=True)
    (run,) = solve(Problem(track, [train], 20, held=[chaser, target])).runs
    assert [visit.node for visit in run[:-1]] == [*ring, *ring, ring[0]]


def test_a_stop_is_served_only_if_that_is_cheaper():
    state = draw("╶A───a╴", "E")
    stop = state.track.nodes[(0, 3), 1]

    def halts(skipped, halt):
        journeys = journeys_in(state, calls=(Call((stop,), 9, 0, skipped, 0, 0),), halt=halt)
        (run,) = solve(Problem(state.track, journeys, 20)).runs
        return [visit.node for visit in run if visit.halts]

    assert halts(skipped=5, halt=3) == [stop]
    assert halts(skipped=5, halt=5) == []


def test_a_small_budget_still_gives_a_true_bound():
    state = draw(LOOP, "EW")
    problem = Problem(state.track, journeys_in(state, on_map=True), 30)
    assert best_runs(problem, Budget(0)) == (20, None, None)


def random_problem(seed):
    chance = random.Random(seed)
    track = draw(chance.choice([" ┌─┐\n╶┵─┶╴", " ┌┐\n╶┶┵╴", "  ╷\n╶─╪─╴\n  ╵"])).track
    now, horizon, journeys = 3, 12, []
    nodes = list(range(track.node_count))
    chance.shuffle(nodes)
    other, *starts = {track.resource[node]: node for node in nodes}.values()
    for start in starts[:2]:
        distances = track.distances(track.position_of[chance.choice(nodes)][0])
        while not 0 < distances[start] < 6:
            distances = track.distances(track.position_of[chance.choice(nodes)][0])
        on_map = chance.random() < 0.6
        speed, ready = Fraction(1, chance.choice([1, 1, 2])), now + chance.randint(1, 2)
        cancellation = None if on_map else chance.randint(10, 25)
        journey = Journey(start, distances, speed, ready, int, cancellation, on_map)
        route = shortest_route(track, journey) if chance.random() < 0.2 else ()
        journey = replace(journey, route=route)
        if seed % 2:
            stop = (chance.choice(shortest_route(track, journey)), chance.choice(nodes))
            times = chance.randint(now, 8), chance.randint(now, 8)
            call = Call(stop, *times, skipped=chance.randint(2, 6), late=1, early=1)
            standing, halt = on_map and chance.random() < 0.5, chance.randint(0, 2)
            journey = replace(journey, calls=(call,), halt=halt, standing=standing)
        journeys.append(journey)
    held = [Visit(other, now + chance.randint(0, 4), 0)]
    for _ in range(2):
        step = held[-1].enter + chance.randint(1, 2)
        held[-1:] = held[-1]._replace(leave=step), Visit(track.ways_on[held[-1].node][0], step, 0)
    held[-1] = held[-1]._replace(leave=chance.choice([held[-1].enter + 1] * 4 + [NEVER]))
    return Problem(track, journeys, horizon, now, [tuple(held)], headway=chance.randint(0, 1))


def every_run(problem, journey):
    def onward(past, node, enter, soonest):
        if journey.distances[node] == 0:
            yield (*past, Visit(node, enter, enter + 1))
            return
        ways = journey.route[len(past) + 1 :][:1] or problem.track.ways_on[node]
        for ahead in ways:
            for leave in range(soonest, problem.horizon + 1 - journey.distances[ahead]):
                for halts in {leave > soonest, leave > soonest or (journey.standing and not past)}:
                    visit = Visit(node, enter, leave, halts)
                    yield from onward((*past, visit), ahead, leave, leave + dwell)

    dwell = journey.speed.denominator
    if journey.on_map:
        yield from onward((), journey.start, problem.now, journey.ready)
    else:
        yield ()
        for enter in range(journey.ready, problem.horizon + 1):
            yield from onward((), journey.start, enter, enter + dwell)


def claims(problem, run):
    """Each resource and step that the run needs, and each link that it crosses in a step."""
    resource, last = problem.track.resource.item, problem.horizon + 1
    held = {
        (resource(visit.node), step)
        for visit in run
        for step in range(visit.enter, min(visit.leave, last) + problem.headway)
    }
    links = {(frozenset((resource(a.node), resource(b.node))), b.enter) for a, b in pairwise(run)}
    return held | links


def least_price(problem):
    taken = claims(problem, problem.held[0])
    options = [
        [
            (price_of(problem, journey, run), needs)
            for run in every_run(problem, journey)
            if (needs := claims(problem, run)).isdisjoint(taken)
        ]
        for journey in problem.journeys
    ]
    pairs = product(*options)
    return min((a + b for (a, mine), (b, theirs) in pairs if mine.isdisjoint(theirs)), default=None)


@pytest.mark.parametrize("seed", range(60))
def test_the_price_is_the_least_of_all_runs_around_a_held_train(seed):
    problem = random_problem(seed)
    _, price, runs = solve(problem, below=100)
    assert price == least_price(problem)
    for journey, run in zip(problem.journeys, runs or (), strict=False):
        assert run in every_run(problem, journey)
    for one, other in combinations([*(runs or ()), *problem.held], 2):
        assert claims(problem, one).isdisjoint(claims(problem, other))
