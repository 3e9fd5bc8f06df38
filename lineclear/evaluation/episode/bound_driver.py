"""The actions that make Flatland's trains keep to planned runs."""

from bisect import bisect_right
from collections.abc import Sequence

from lineclear.envs.bridge.actions import DO_NOTHING, MOVE_FORWARD, STOP_MOVING, action_towards
from lineclear.envs.bridge.fleet import Fleet, Phase, Progress
from lineclear.planning.dispatch.prices import starts_standing
from lineclear.planning.dispatch.problem import NEVER, Journey, Problem, Run


def actions_for(fleet: Fleet, problem: Problem, runs: Sequence[Run]) -> dict[int, int]:
    """The next step's actions. A train that has fallen behind its run is left to do nothing."""
    trains = zip(problem.journeys, runs, fleet.progress(), strict=True)
    return {handle: _action(problem, *train, fleet.now) for handle, train in enumerate(trains)}


def _action(problem: Problem, journey: Journey, run: Run, train: Progress, now: int) -> int:
    track, clock = problem.track, journey.clock
    if not run or not run[0].enter <= now + 1 < run[-1].leave:
        return DO_NOTHING
    index = max(0, bisect_right(run, now, key=lambda visit: visit.enter) - 1)
    visit, tick = run[index], clock.tick_by(now) + 1
    ways = [ahead.node for ahead in run[index + 1 : index + 2]] or track.ways_on[visit.node]
    go = action_towards(track, visit.node, ways[0]) if ways else MOVE_FORWARD
    if now < visit.enter:
        return STOP_MOVING if visit.halts and starts_standing(track, journey, tick) else go
    if train.node != visit.node:
        return DO_NOTHING
    needed = -((train.distance - 1) // journey.speed)
    last = clock.tick_by(min(visit.leave, problem.horizon))
    if not visit.halts if visit.leave == NEVER else tick + needed > last:
        return go
    # It has time to spare. It brakes as late as it can, as a malfunction may stop it for nothing.
    return go if train.phase == Phase.MOVING and needed > 1 and tick < last else STOP_MOVING
