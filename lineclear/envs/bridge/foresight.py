"""An episode as a dispatching problem, with the malfunctions that are still to come.

Whatever a policy can do in the episode, the problem allows for the same price or less.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from lineclear.envs.bridge.fleet import Fleet, Phase, Service
from lineclear.envs.bridge.malfunctions import effects_of
from lineclear.envs.bridge.rewards import Penalties, has_known_rewards, penalties_of
from lineclear.envs.bridge.state import RailEnv
from lineclear.planning.dispatch.problem import NEVER, Call, Journey, Problem
from lineclear.railway.compiled import Ints
from lineclear.railway.track import UNREACHABLE, Track

_FINEST_UNIT = 10**6


class UnforeseeableError(Exception):
    """The env does something that the problem cannot be trusted to allow for. Says what."""


class Foresight(NamedTuple):
    problem: Problem
    """Its `unit` is the price of one point of reward."""
    leniencies: tuple[str, ...]
    """Each way in which the problem allows more than the episode does."""

    def score(self, price: int) -> float:
        """Flatland's score for a total price."""
        problem = self.problem
        return float(1 - Fraction(price, problem.unit * problem.horizon * len(problem.journeys)))


class _Breakdowns(NamedTuple):
    """What is known of one train's malfunctions."""

    steps: tuple[int, ...]
    """It is broken in these, whatever the policy does."""
    others: bool
    """Whether it may also break down in other steps, without having paid for a halt first."""


def foresee(env: RailEnv) -> Foresight:
    """Read an env at step 0. This draws its malfunctions, so it cannot be played afterwards."""
    fleet = Fleet(env)
    _check(fleet)
    penalties = Penalties(*(Fraction(str(factor)) for factor in penalties_of(env)))  # type: ignore[arg-type]
    amounts = [*penalties, penalties.cancellation_factor * penalties.cancellation_time_buffer]
    for factor in (penalties.collision_factor, penalties.halt_factor):
        amounts += [factor * service.speed for service in fleet.services]
    unit = min(_FINEST_UNIT, lcm(*(Fraction(amount).denominator for amount in amounts)))
    horizon = int(env._max_episode_steps)
    ordinary, conditional = _malfunction_effects(env)
    journeys = [
        _journey(fleet, agent, breakdowns, penalties, unit)
        for agent, breakdowns in zip(
            env.agents, _breakdowns(env, ordinary, conditional), strict=True
        )
    ]
    leniencies = {
        "it leaves out malfunctions, which here depend on the policy": bool(conditional),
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


def _malfunction_effects(env: RailEnv) -> tuple[list[Any], list[Any]]:
    """The ordinary generators, and the conditional ones that can strike."""
    from flatland.core.effects_generator import EffectsGenerator
    from flatland.envs import malfunction_effects_generators as kinds
    from flatland.envs.malfunction_generators import ParamMalfunctionGen
    from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator

    ordinary, conditional = [], []
    for effect in effects_of(env):
        kind = type(effect)
        if kind is kinds.MalfunctionEffectsGenerator:
            kind = type(effect.malfunction_generator)
        if kind.__module__ == ParamMalfunctionGen.__module__:
            ordinary.append(effect)
        elif kind.__module__ == kinds.__name__:
            conditional += [effect] * (effect._malfunction_rate > 0)
        elif kind is not RecordStepsEffectsGenerator and (
            kind is not EffectsGenerator or any(vars(effect).values())
        ):
            raise UnforeseeableError(
                f"the effect {kind.__name__} may change the episode in any way"
            )
    return ordinary, conditional


def _breakdowns(env: RailEnv, ordinary: list[Any], conditional: list[Any]) -> list[_Breakdowns]:
    """Draw the ordinary malfunctions as `env.step` would, whatever the trains were doing.

    Flatland spares a train that is broken already. So where a policy can bring on a conditional
    malfunction, it might dodge an ordinary one, and none of them is certain.
    """
    from flatland.envs.malfunction_effects_generators import (
        IntermediateStopMalfunctionEffectsGenerator as AtStops,
    )

    broken: list[list[int]] = [[] for _ in env.agents]
    handlers = [agent.malfunction_handler for agent in env.agents]
    for step in range(1, env._max_episode_steps + 1):
        for effect in ordinary:
            effect.on_episode_step_start(env)
        for steps, handler in zip(broken, handlers, strict=True):
            if handler.in_malfunction:
                steps.append(step)
                handler.update_counter()
    if not conditional:
        return [_Breakdowns(tuple(steps), others=False) for steps in broken]
    anywhere = any(type(effect) is not AtStops for effect in conditional)
    return [_Breakdowns((), others=anywhere or bool(steps)) for steps in broken]


def _journey(
    fleet: Fleet, agent: Any, breakdowns: _Breakdowns, penalties: Penalties, unit: int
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
    skipped = len(agent.waypoints[1:-1]) * price(penalties.intermediate_not_served_penalty)
    overdue = horizon - service.latest_arrival + _travel_times(distances, service.speed)
    # A train that crawls, or breaks down unforeseen, may come to a stand for next to nothing.
    braking_from = service.speed if steady and not breakdowns.others else 0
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
        broken=breakdowns.steps,
        stranded=np.maximum(overdue * unit, price(penalties.target_not_reached_minimum_penalty)),
        steady=steady,
        foreseen=not breakdowns.others,
    )


def _travel_times(distances: Ints, speed: Fraction) -> Any:
    """Flatland counts the cells at both ends, and no time at all where there is no way."""
    moves, inverse = np.unique(distances, return_inverse=True)
    times: Iterable[int] = (-(-(n + 1) // speed) * (n < UNREACHABLE) for n in moves.tolist())
    return np.fromiter(times, dtype=np.int64)[inverse]


def _lateness(due: int, unit: int) -> Callable[[int], int]:
    return lambda step: max(0, step - due) * unit


def _first_entry(track: Track, service: Service, breakdowns: _Breakdowns) -> int:
    """A train becomes ready in one step and enters in the next, unless it was broken in that."""
    if not track.ways_on[service.start]:
        return NEVER
    sooner = breakdowns.others or service.earliest_departure - 1 in breakdowns.steps
    return max(2, service.earliest_departure + (not sooner))
