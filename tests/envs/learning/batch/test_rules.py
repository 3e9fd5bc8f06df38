"""The compiled step against `RailEnv.step`, with any of Flatland's five actions."""

from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
from flatland.envs.malfunction_generators import MalfunctionParameters, ParamMalfunctionGen
from flatland.envs.rail_trainrun_data_structures import Waypoint
from flatland.envs.step_utils.speed_counter import SpeedCounter

from lineclear import State, Train
from lineclear.envs import env_of, scenarios_of
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.envs.bridge.rewards import REWARDS, rewards_named
from lineclear.envs.learning.batch.compiled_map import CompiledMap
from lineclear.envs.learning.batch.outset import Outset, outset_of
from lineclear.envs.learning.batch.rules import step_trains
from tests.art import draw

SPEEDS = (1, 1, 1, 1 / 2, 1 / 3, 1 / 4, 2 / 3, 0.8, 3 / 14)
SEEDS = 36
ODDS = (0.08, 0.17, 0.5, 0.17, 0.08)
RING = draw("┌┐\n└┵─╴").track
KNOT = draw(
    """
    ┌─┰─┐
    ┞─╪─┼─┐
    │ │ │ │
    └─┸─╃─┘
        ╵
    """
).track


def play_both(build, seed, odds=ODDS):
    """Step Flatland and the copy alike, and count what came up."""
    env, random, seen = build(), np.random.default_rng(seed), Counter()
    outset = Outset.from_dict(outset_of(build()).to_dict())
    on, fleet = CompiledMap(outset, with_routes=False), Fleet(env)
    trains, engines = on.arrays.trains, on.flatland.engines
    while not env.dones["__all__"]:
        before = trains["position"].copy()
        actions = random.choice(5, len(trains), p=odds).astype(np.int32)
        _, rewards, dones, _ = env.step(dict(enumerate(actions.tolist())))
        assert step_trains(on.arrays, on.flatland, actions) == dones["__all__"]
        assert [tuple(train) for train in fleet.progress()] == [
            (train["phase"], train["position"], Fraction(covered, length), train["malfunction"])
            for train, (covered, length) in zip(
                trains, engines[["covered", "cell_length"]].tolist(), strict=True
            )
        ], f"step {fleet.now}"
        assert engines["reward"].tolist() == pytest.approx(list(map(float, rewards.values())))
        seen.update(what_came_up(fleet.track, before, trains, engines))
    seen["served"] = on.flatland.platforms["halted"].sum()
    return seen


def what_came_up(track, before, trains, engines):
    after = trains["position"]
    yield from (Phase(phase).name for phase in trains["phase"])
    yield from ["invalid"] * np.sum(~engines["valid"] & (after >= 0))
    yield from ["charged"] * np.count_nonzero(engines["reward"])
    moved = (before >= 0) & (after >= 0) & (before != after)
    follows = dict(zip(track.resource[before[moved]], track.resource[after[moved]], strict=True))
    for _ in range(len(follows)):
        follows = {cell: ahead for cell, ahead in follows.items() if ahead in follows}
    yield from ["ring"] * bool(follows)
    cells = [tuple(cell) for cell in track.positions[after[after >= 0], :2]]
    yield from ["level-free"] * (len(set(cells)) < len(cells))


def crowded(track, seed, count):
    """Trains anywhere on the track, with any speeds, stops, times and prices."""
    random = np.random.default_rng(seed)

    def anywhere(count):
        return [track.position_of[node] for node in random.choice(track.node_count, count)]

    starts = dict(anywhere(count))
    trains = [Train(n, *start, anywhere(1)[0][0]) for n, start in enumerate(starts.items())]
    env = env_of(State(track, trains), horizon=60, on_map=seed % 3 == 0)
    env.rewards = rewards_named(REWARDS[seed % len(REWARDS)])
    breakdowns = ParamMalfunctionGen(MalfunctionParameters(0.04, 0, 4))
    env.effects_generator = MalfunctionEffectsGenerator(breakdowns)
    for agent in env.agents:
        speed = float(random.choice(SPEEDS))
        agent.speed_counter = SpeedCounter(speed * random.choice([1, 1, 0.5, 0]), speed)
        agent.earliest_departure, agent.latest_arrival = random.integers([6, 40]).tolist()
        for _ in range(random.integers(3) if seed % 3 else 0):
            agent.waypoints.insert(1, [Waypoint(*place) for place in anywhere(3)])
            agent.waypoints_latest_arrival.insert(1, int(random.integers(30)))
            agent.waypoints_earliest_departure.insert(1, int(random.integers(30)))
    return env


def test_crowded_tracks_with_every_kind_of_cell():
    seen = Counter()
    for seed in range(SEEDS):
        seen += play_both(lambda seed=seed: crowded(KNOT, seed, 9), seed)
    wanted = {"invalid", "charged", "level-free", "served", *Phase.__members__}
    assert {what for what in wanted if seen[what] < 10} == set()


def test_rings_rotate_unless_a_lower_train_wants_in():
    places = [((0, 0), 0), ((0, 1), 1), ((1, 1), 2), ((1, 0), 3)]

    def build(seed):
        order = [((1, 2), 3), *places] if seed % 2 else [*places, ((1, 2), 3)]
        trains = [Train(n, *place, (1, 3)) for n, place in enumerate(order)]
        return env_of(State(RING, trains), speeds={1: SPEEDS[seed]}, horizon=60)

    odds = (0.03, 0.05, 0.85, 0.05, 0.02)
    assert sum(play_both(lambda s=s: build(s), s, odds)["ring"] for s in range(2, 8)) > 20


@pytest.mark.parametrize(
    "entry",
    [
        {"generate": {"trains": 12, "malfunction_interval": 80, "speeds": ["2/3", "3/14", 1]}},
        {"generate": {"cities": 4, "stops": 1, "level_free": 1}, "rewards": "ECML2026Rewards"},
        {
            "file": str(Path(__file__).parents[3] / "data/flatland/small-24.pkl"),
            "rewards": "ecml2026",
        },
    ],
)
def test_scenarios(entry):
    (scenario,) = scenarios_of(entry)
    seen = play_both(lambda: scenario.build(1), 1)
    assert seen["MOVING"] > 100 and seen["charged"]
