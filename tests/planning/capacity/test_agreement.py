"""The planner against an exhaustive search, and the signal count against every subset."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

from lineclear.planning.capacity.effort import Effort
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.station.layout import Detector, Layout
from lineclear.planning.capacity.synthesis.from_scratch import Synthesis
from lineclear.planning.capacity.synthesis.placement import is_spaced
from lineclear.planning.capacity.verification.encoding import Dispatching
from lineclear.planning.capacity.verification.legs import legs_of
from lineclear.planning.capacity.verification.verdicts import verify
from lineclear.solving.budget import Budget
from lineclear.solving.formula import Formula
from lineclear.solving.unrolling import every_plan
from tests.planning.capacity.exhaustive import all_plans, identity, timed
from tests.planning.capacity.random_cases import SHAPES, random_station, random_usage
from tests.planning.capacity.sketches import scenario_of, station_of


def case(seed, shape, bare=False, bounds=False):
    rng = random.Random(seed)
    station = station_of(random_station(rng, shape, bare))
    trains = 2 if bare else rng.choice([1, 2, 2, 3, 3])
    return station, scenario_of(random_usage(rng, shape, trains, bounds), station)


def plans_by_sat(station, scenario):
    budget = Budget(None)
    legs = legs_of(scenario, station.routes, budget)
    if not all(each.first for each in legs):
        return
    with Formula(budget) as formula:
        system = Dispatching(formula, scenario, legs)
        for _ in every_plan(system):
            schedule = system.schedule()
            steps = sorted(
                (step, train, number)
                for train, taken in enumerate(schedule)
                for number, (step, _) in enumerate(taken)
            )
            chains = [[leg.route for _, leg in taken] for taken in schedule]
            yield identity(chains, [each[1:] for each in steps])
            system.exclude_beginning(schedule, steps[-1][0])


@pytest.mark.parametrize("shape", SHAPES)
def test_sat_finds_each_plan_exactly_once(shape, monkeypatch, seeds=range(20)):
    monkeypatch.setattr(Scenario, "twins", lambda _: [])
    counts = []
    for seed in seeds:
        station, scenario = case(seed, shape)
        expected = Counter(identity(*plan) for plan in all_plans(station, scenario))
        assert Counter(plans_by_sat(station, scenario)) == expected, seed
        assert verify(station, scenario, Budget(None)).verdict == (
            "met" if expected else "impossible"
        )
        counts.append(len(expected))
    assert min(counts) == 0
    assert max(counts) > 1


@pytest.mark.parametrize("shape", SHAPES)
def test_no_pruning_loses_the_best_plan(shape, seeds=range(100, 112)):
    checked = 0
    for seed in seeds:
        station, scenario = case(seed, shape, bounds=True)
        costs = [timed(scenario, *plan).cost for plan in all_plans(station, scenario)]
        if not costs or not min(costs):
            continue
        checked += 1
        for factor, verdict in ((1.0001, "met"), (0.9999, "too_slow"), (0.5, "too_slow")):
            scale = min(costs) * factor
            timings = [t._replace(bound=t.bound and t.bound * scale) for t in scenario.timings]
            tightened = replace(scenario, timings=tuple(timings))
            finding = verify(station, tightened, Budget(None))
            assert finding.verdict == verdict, seed
            assert finding.timetable.cost == pytest.approx(1 / factor), seed
            assert verify(station, tightened, Budget(None), hurried=True).verdict == verdict, seed
    assert checked >= 2


def fewest_by_trying(station, scenario, candidates, most):
    """Signals that are not chosen stay as detectors."""
    detectors = (*candidates.detectors, *(Detector("", each.spot) for each in candidates.signals))
    for size in range(most + 1):
        for signals in filter(is_spaced, combinations(candidates.signals, size)):
            if any(all_plans(station.with_layout(Layout(signals, detectors)), scenario)):
                return size
    return None


@pytest.mark.parametrize("shape", ["line", "loop", "junction", "balloon"])
def test_no_subset_of_the_candidates_has_fewer_signals(shape, seeds=range(200, 210), most=2):
    counts = set()
    for seed in seeds:
        station, scenario = case(seed, shape, bare=True)
        synthesis = Synthesis(station, [scenario], Effort(None))
        outcome = synthesis.run()
        if outcome.verdict == "impossible":
            assert not any(all_plans(station.with_layout(synthesis.candidates), scenario)), seed
            continue
        assert outcome.verdict == "met", seed
        assert len(outcome.design.layout.signals) == outcome.fewest, seed
        assert any(all_plans(station.with_layout(outcome.design.layout), scenario)), seed
        expected = outcome.fewest if outcome.fewest <= most else None
        assert fewest_by_trying(station, scenario, synthesis.candidates, most) == expected, seed
        counts.add(outcome.fewest)
    assert len(counts) > 1
