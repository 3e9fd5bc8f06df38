"""Tiny episodes in the real Flatland, drawn at random with chosen features."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from flatland.core.effects_generator import make_multi_effects_generator
from flatland.envs import malfunction_effects_generators as effects
from flatland.envs.malfunction_generators import MalfunctionParameters, ParamMalfunctionGen
from flatland.envs.rail_trainrun_data_structures import Waypoint

from lineclear.envs.bridge.random_streams import separate_conditional_malfunctions
from lineclear.envs.bridge.rewards import rewards_named
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.railway.state import State, Train
from lineclear.railway.track import UNREACHABLE
from tests.art import draw

LINE = "╶────╴"
LOOP = """
     ┌─┐
    ╶┵─┶╴
"""
BALLOON = """
     ┌┐
    ╶┵┘
"""
RING = """
     ┌┐
    ╶┶┵╴
"""
FORK = """
    ╶─┰╴
      │
      ╵
"""
TRAP = """
    ╶─┭──╴
      └──
"""
CROSSING = """
      ╷
    ╶─╪─╴
      │
      ╵
"""
_MAPS = LINE, LOOP, BALLOON, RING


class Timing(NamedTuple):
    earliest_departure: int
    latest_arrival: int
    stops: tuple = ()
    """Each is its positions, its latest arrival and its earliest departure."""


@dataclass(frozen=True)
class Tiny(Scenario):
    """`source` is a state, whose trains wait off the map."""

    timings: tuple = ()
    speeds: tuple = ()
    horizon: int = 12
    factors: dict = field(default_factory=dict)
    malfunctions: float = 0
    conditional: str = ""
    acceleration: Fraction = Fraction(1)

    def build(self, seed, observation=None):
        speeds = dict(enumerate(self.speeds))
        env = env_of(self.source, speeds=speeds, horizon=self.horizon, on_map=False)
        env.np_random.seed(seed)
        env.acceleration_delta, env.braking_delta = self.acceleration, Fraction(-1)
        env.rewards = rewards_named(self.rewards)
        for name, factor in self.factors.items():
            setattr(env.rewards, name, factor)
        for agent, (departure, arrival, stops) in zip(env.agents, self.timings, strict=True):
            agent.earliest_departure, agent.latest_arrival = departure, arrival
            agent.waypoints[1:1] = [[Waypoint(*place) for place in stop[0]] for stop in stops]
            agent.waypoints_latest_arrival = [None, *(stop[1] for stop in stops), arrival]
            agent.waypoints_earliest_departure = [departure, *(stop[2] for stop in stops), None]
        generators = []
        if self.malfunctions:
            ordinary = ParamMalfunctionGen(MalfunctionParameters(self.malfunctions, 1, 1))
            generators.append(effects.MalfunctionEffectsGenerator(ordinary))
        if self.conditional == "at stops":
            generators.insert(0, effects.IntermediateStopMalfunctionEffectsGenerator(0.7, 0, 0))
        elif self.conditional:
            on_map = effects.on_map_state_condition
            anywhere = effects.ConditionalMalfunctionEffectsGenerator(0.3, 0, 0, condition=on_map)
            generators.insert(0, anywhere)
        env.effects_generator = make_multi_effects_generator(*generators)
        separate_conditional_malfunctions(env, seed)
        return env


_DEAR = {"cancellation_factor": 3, "target_not_reached_minimum_penalty": 4}
_STOPS = {"intermediate_not_served_penalty": 3, "intermediate_late_arrival_penalty_factor": 0.5}
_HALTS = {**_DEAR, **_STOPS, "collision_factor": 2}
_COMPETITION = {"rewards": "ecml2026", "stops": 1, "factors": _HALTS}
_SLUGGISH = {"acceleration": Fraction(1, 2), "horizon": 7}

EXACT = {
    "plain": {"factors": _DEAR},
    "three trains": {"trains": 3, "horizon": 7, "factors": _DEAR},
    "level-free crossings": {"maps": [CROSSING], "factors": _DEAR},
    "speeds": {"speeds": [1, 0.8, 0.6, 0.5, 1 / 3], "factors": _DEAR},
    "malfunctions": {"malfunctions": 0.15, "speeds": [1, 0.5], "factors": _DEAR},
    "stranding": {"maps": [TRAP, LINE], "horizon": 6, "speeds": [1, 0.5], "slack": 4},
    "clipping": {"horizon": 6, "rewards": "ECML2026Rewards", "stops": 1},
    "DelayRewards": {"rewards": "DelayRewards", "stops": 1},
    "stops": {"stops": 2, "horizon": 8},
    "dear stops": {"stops": 1, "malfunctions": 0.1, "factors": {**_DEAR, **_STOPS}},
    "symmetric switches": {"maps": [FORK], "stops": 1, "factors": _HALTS},
    "priced halts": {**_COMPETITION, "speeds": [1, 0.5], "horizon": 8},
    "priced halts and malfunctions": {**_COMPETITION, "speeds": [1, 0.6], "malfunctions": 0.2},
}
"""Families of episodes in which the bound is the optimum."""

LENIENT = {
    "acceleration": {**_SLUGGISH, "speeds": [1, 0.8], "factors": _DEAR},
    "acceleration and halts": {**_COMPETITION, **_SLUGGISH, "horizon": 6},
    "delays at stops": {**EXACT["priced halts and malfunctions"], "conditional": "at stops"},
    "delays anywhere": {**EXACT["dear stops"], "conditional": "anywhere"},
}
"""Families in which it may be above the optimum."""


def tiny_episode(seed, *, maps=_MAPS, trains=2, speeds=(1,), stops=0, slack=2, horizon=10, **rest):
    """Trains with tight timetables on the same few cells."""
    chance = random.Random(seed)
    track = draw(chance.choice(maps)).track
    fleet, timings, paces = [], [], []
    while len(fleet) < trains:
        start, (target, _) = chance.randrange(track.node_count), chance.choice(track.position_of)
        moves, (cell, heading) = int(track.distances(target)[start]), track.position_of[start]
        taken = any(train.cell == cell for train in fleet)
        if taken or (not 2 <= moves <= 5 and chance.random() < 0.97):
            continue
        speed, departure = chance.choice(speeds), chance.randrange(3)
        arrival = departure + 1 + int(moves % UNREACHABLE / speed) + chance.randint(0, slack)
        way = [start, *track.shortest_path(start, track.distances(target))]
        calls = []
        for _ in range(stops):
            nodes = {chance.choice(way), chance.randrange(track.node_count)}
            times = (chance.randint(departure, arrival + 1) for _ in range(2))
            calls.append(([track.position_of[node] for node in sorted(nodes)], *times))
        fleet.append(Train(len(fleet), cell, heading, target))
        timings.append(Timing(departure, arrival, tuple(calls)))
        paces.append(speed)
    state = State(track, fleet)
    return Tiny("tiny", state, timings=tuple(timings), speeds=tuple(paces), horizon=horizon, **rest)
