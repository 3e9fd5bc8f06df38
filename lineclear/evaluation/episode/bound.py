"""The best possible score of an episode, or a score that no policy can exceed."""

from collections.abc import Sequence
from dataclasses import dataclass

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.foresight import foresee
from lineclear.envs.bridge.foresight_malfunctions import UnforeseeableError
from lineclear.envs.bridge.referee import Referee
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.envs.scenarios.snapshots import Snapshot, restore
from lineclear.evaluation.episode.bound_driver import actions_for
from lineclear.evaluation.episode.recording import Recorder, Recording
from lineclear.inputs.errors import BugError
from lineclear.planning.dispatch.prices import least_price
from lineclear.planning.dispatch.problem import Problem, Run
from lineclear.planning.dispatch.solver import best_runs
from lineclear.solving.budget import Budget

DEFAULT_BOUND_BUDGET = 40_000_000
"""Up to about a minute of computing."""
_ROUNDING = 1e-9
_UNFINISHED = "the search reached its limit of work or of memory"


@dataclass(frozen=True)
class Bound:
    """What is proved of the best score in one episode.

    Attributes:
        score: No policy scores more. None if the episode allows no such proof.
        attained: Whether a run with that score was played in Flatland, so that it is the optimum.
        reason: Why there is no score, or why it was not attained; else empty.
        alone: The bound that follows if each train has the track to itself.
        work: How much of the budget was spent.
    """

    score: float | None
    attained: bool = False
    reason: str = ""
    alone: float | None = None
    work: int = 0

    def exceeded_by(self, score: float) -> bool:
        """Whether `score` is above the bound by more than rounding, which would be a bug."""
        return self.score is not None and score > self.score + _ROUNDING


def bound_of(
    scenario: Scenario,
    seed: int,
    *,
    snapshot: Snapshot | None = None,
    budget: int | None = DEFAULT_BOUND_BUDGET,
) -> tuple[Bound, Recording | None]:
    """Bound the score of an episode, by planning with foresight of its malfunctions.

    Returns the bound and, if it is attained, the run that attains it. Both depend on nothing but
    the scenario, the seed and the budget.

    Args:
        snapshot: What `snapshot_of(scenario, seed)` gave, to save generating the map again.
        budget: Work for the search, roughly in microseconds. 0 gives the bound of trains running
            alone, and None is no limit.
    """
    try:
        return _bound_of(scenario, seed, snapshot, Budget(budget))
    except UnforeseeableError as error:
        return Bound(None, reason=str(error)), None
    finally:
        clear_caches()


def _bound_of(
    scenario: Scenario, seed: int, snapshot: Snapshot | None, budget: Budget
) -> tuple[Bound, Recording | None]:
    foresight = foresee(restore(scenario, seed, snapshot))
    problem = foresight.problem
    alone = foresight.score(sum(least_price(problem, journey) for journey in problem.journeys))
    lower, price, runs = best_runs(problem, budget)
    score = foresight.score(lower)
    if runs is None or price != lower:
        return Bound(score, False, _UNFINISHED, alone, budget.spent), None
    played, recording = _play(restore(scenario, seed, snapshot), problem, runs)
    if abs(played - score) <= _ROUNDING:
        # Flatland's own figure, so that a policy that plays as well has a regret of exactly 0.
        return Bound(played, True, "", max(alone, played), budget.spent), recording
    if played > score or not foresight.leniencies:
        raise BugError(
            f"scenario {scenario.name!r}, seed {seed}: the run that was planned to score {score} "
            f"scored {played}. This is a bug in Lineclear; please send us the scenario"
        )
    reason = "the best plan scores less in Flatland, as " + " and ".join(foresight.leniencies)
    return Bound(score, False, reason, alone, budget.spent), None


def _play(env: RailEnv, problem: Problem, runs: Sequence[Run]) -> tuple[float, Recording]:
    fleet, referee, recorder = Fleet(env), Referee(env), Recorder(env)
    while not referee.over:
        recorder.record(referee.step(actions_for(fleet, problem, runs)))
    return referee.score(), recorder.finish()
