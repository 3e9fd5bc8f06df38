"""Which move an action attempts, by the rules of `RailEnv.step`."""

from fractions import Fraction

from lineclear.envs.bridge.actions import DO_NOTHING, MOVE_FORWARD, STOP_MOVING, flatland_actions
from lineclear.envs.bridge.fleet import Fleet, Phase, Progress
from lineclear.railway.track import NOWHERE


def attempt_of(fleet: Fleet, handle: int, train: Progress, action: int) -> int:
    """The node that the train enters with `action`, or NOWHERE if it stays where it is.

    It stays all the same if another train is in its way, or if it breaks down in this step.
    """
    if train.malfunction or not _may_move(fleet, handle, train.phase, action):
        return NOWHERE
    top_speed = fleet.services[handle].speed
    if train.node != NOWHERE and not _leaves_cell(train.distance, top_speed):
        return NOWHERE
    agent = fleet.env.agents[handle]
    position = agent.current_configuration or agent.initial_configuration
    transition = fleet.env.rail.apply_action_independent(flatland_actions()[action], position)
    if transition is None:
        return NOWHERE
    if train.node == NOWHERE:
        return fleet.services[handle].start
    ahead, straight = transition
    speed = agent.speed_counter.speed
    if speed != top_speed and (
        train.phase is not Phase.MOVING or (action == MOVE_FORWARD and straight)
    ):
        speed = min(top_speed, speed + fleet.env.acceleration_delta)
    return fleet.track.nodes[ahead] if _leaves_cell(train.distance, speed) else NOWHERE


def _may_move(fleet: Fleet, handle: int, phase: Phase, action: int) -> bool:
    if phase is Phase.MOVING:
        return action != STOP_MOVING
    if phase is Phase.MALFUNCTION_OFF_MAP:
        return action != DO_NOTHING and fleet.services[handle].earliest_departure <= fleet.now + 1
    return phase not in (Phase.WAITING, Phase.DONE) and action not in (DO_NOTHING, STOP_MOVING)


def _leaves_cell(distance: Fraction, speed: Fraction) -> bool:
    """`distance + speed >= 1`, in integers because fractions are slow."""
    covered = distance.numerator * speed.denominator + speed.numerator * distance.denominator
    return covered >= distance.denominator * speed.denominator
