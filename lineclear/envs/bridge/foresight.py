"""An episode as a dispatching problem, with the malfunctions that are still to come.

Whatever a policy can do in the episode, the problem allows for the same price or less.
"""

from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from lineclear.envs.bridge.fleet import Fleet, Phase, Service
from lineclear.envs.bridge.foresight_malfunctions import (
    Breakdowns,
    UnforeseeableError,
    breakdowns_of,
)
from lineclear.envs.bridge.rewards import Penalties, has_known_rewards, penalties_of
from lineclear.envs.bridge.state import RailEnv
from lineclear.planning.dispatch.problem import NEVER, Call, Journey, Problem
from lineclear.railway.compiled import Ints, Longs
from lineclear.railway.track import UNREACHABLE, Track

_FINEST_UNIT = 10**6


class Foresight(NamedTuple):
    problem: Problem
    """Its `unit` is the price of one point of reward."""
    leniencies: tuple[str, ...]
    """Each way in which the problem allows more than the episode does."""

    def score(self, price: int) -> float:
        """Flatland's score for a total price."""
        problem = self.problem
        return float(1 - Fraction(price, problem.unit * problem.horizon * len(problem.journeys)))


def foresee(env: RailEnv) -> Foresight:
    """Read an env at step 0. This draws its malfunctions, so it cannot be played afterwards."""
    fleet = Fleet(env)
    _check(fleet)
    exact: list[Any] = [Fraction(str(factor)) for factor in penalties_of(env)]
    penalties = Penalties(*exact)
    amounts = [*penalties, penalties.cancellation_factor * penalties.cancellation_time_buffer]
    for factor in (penalties.collision_factor, penalties.halt_factor):
        amounts += [factor * service.speed for service in fleet.services]
    unit = min(_FINEST_UNIT, lcm(*(Fraction(amount).denominator for amount in amounts)))
    horizon = int(env._max_episode_steps)
    breakdowns, uncertain = breakdowns_of(env)
    journeys = [
        _journey(fleet, agent, breakdowns[agent.handle], penalties, unit) for agent in env.agents
    ]
    leniencies = {
        "it leaves out malfunctions, which here depend on the policy": uncertain,
        "it lets trains accelerate at once": not all(journey.steady for journey in journeys),
        "it rounds penalties down": unit == _FINEST_UNIT,
    }
    problem = Problem(fleet.track, journeys, horizon, unit=unit)
    return Foresight(problem, tuple(what for what, applies in leniencies.items() if applies))


def _check(fleet: Fleet) -> None:
    env, track = fleet.env, fleet.track
    if not has_known_rewards(env):
        raise UnforeseeableError(f"the reward {type(env.rewards).__name__} is not known")
    if fleet.now or any(
        train.phase != Phase.WAITING or train.distance for train in fleet.progress()
    ):
        raise UnforeseeableError("the episode does not start with every train off the map")
    theirs = env.distance_map.get()
    for handle, service in enumerate(fleet.services):
        if service.speed <= 0:
            raise UnforeseeableError(f"train {handle} has a top speed of 0")
        distances = np.minimum(theirs[handle][tuple(track.positions.T)], UNREACHABLE)
        if not np.array_equal(distances, track.distances(service.target)):
            raise UnforeseeableError(
                f"the distances by which Flatland prices train {handle} are not those of the track"
            )


def _journey(
    fleet: Fleet, agent: Any, breakdowns: Breakdowns, penalties: Penalties, unit: int
) -> Journey:
    env, track, service = fleet.env, fleet.track, fleet.services[agent.handle]
    horizon, distances = int(env._max_episode_steps), track.distances(service.target)
    counter = agent.speed_counter
    steady = counter.speed == counter.max_speed <= env.acceleration_delta

    def price(amount: float) -> int:
        return int(amount * unit)

    calls = tuple(
        Call(
            stop.nodes,
            stop.latest_arrival,
            stop.earliest_departure,
            skipped=price(penalties.intermediate_not_served_penalty),
            late=price(penalties.intermediate_late_arrival_penalty_factor),
            early=price(penalties.intermediate_early_departure_penalty_factor),
        )
        for stop in service.stops
    )
    travel = agent.get_travel_time_on_shortest_path(env.distance_map)
    cancelled = price(penalties.cancellation_factor * (travel + penalties.cancellation_time_buffer))
    # A train that can never enter has no `calls`, yet pays for its stops.
    timetable = agent.waypoints, agent.waypoints_latest_arrival, agent.waypoints_earliest_departure
    stops = min(len(column[1:-1]) for column in timetable)
    skipped = stops * price(penalties.intermediate_not_served_penalty)
    overdue = horizon - service.latest_arrival + _travel_times(distances, service.speed)
    # A train that can crawl may come to a stand for next to nothing.
    braking_from = service.speed if steady else 0
    return Journey(
        start=service.start,
        distances=distances,
        speed=service.speed,
        ready=_first_entry(track, service, breakdowns),
        arrival=_lateness(service.latest_arrival, unit),
        cancellation=min(cancelled + skipped, price(horizon)),
        calls=calls,
        halt=price(min(penalties.halt_factor, penalties.collision_factor) * braking_from),
        forced_halt=price(penalties.collision_factor * braking_from),
        broken=breakdowns.broken,
        stranded=np.maximum(overdue * unit, price(penalties.target_not_reached_minimum_penalty)),
        steady=steady,
        mishaps=breakdowns.mishaps,
    )


def _travel_times(distances: Ints, speed: Fraction) -> Longs:
    """Flatland counts the cells at both ends, and no time at all where there is no way."""
    moves, inverse = np.unique(distances, return_inverse=True)
    times = (-(-(n + 1) // speed) * (n < UNREACHABLE) for n in moves.tolist())
    return np.fromiter(times, dtype=np.int64)[inverse]


def _lateness(due: int, unit: int) -> Callable[[int], int]:
    return lambda step: max(0, step - due) * unit


def _first_entry(track: Track, service: Service, breakdowns: Breakdowns) -> int:
    """A train becomes ready in one step and enters in the next, unless it was broken in that."""
    if not track.ways_on[service.start]:
        return NEVER
    departure = service.earliest_departure
    sooner = any(departure - 1 in steps for steps in (breakdowns.broken, *breakdowns.mishaps))
    return max(2, departure + (not sooner))
