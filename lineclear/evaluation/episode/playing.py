"""Play one policy through one episode, and have the oracle judge it."""

import random
import sys
import traceback
from collections.abc import Callable
from contextlib import nullcontext, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.old_flatland.advice import advice_on
from lineclear.envs.bridge.old_flatland.scope import Loan, flatland_4_2
from lineclear.envs.bridge.referee import FoulError, Referee
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.scenarios.scenario import Scenario, observe_with
from lineclear.envs.scenarios.snapshots import Snapshot, restore
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recorder, Recording
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.episode.stopwatch import Deadline, Stopwatch
from lineclear.inputs.errors import one_line
from lineclear.inputs.files import NO_ROOM
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.base import act_many_of
from lineclear.policies.registry.loading import is_reference, load
from lineclear.policies.registry.spec import PolicySpec
from lineclear.solving.budget import DEFAULT_BUDGET


def play(
    scenario: Scenario,
    policy: PolicySpec,
    seed: int,
    *,
    oracle_budget: int | None = DEFAULT_BUDGET,
    snapshot: Snapshot | None = None,
    deadline: Deadline | None = None,
) -> tuple[EpisodeResult, Recording]:
    """Play in this process. A policy that raises or returns nonsense gives a failed row.

    Args:
        snapshot: What `snapshot_of(scenario, seed)` gave, to save generating the map again.
        deadline: If given, a step that takes too long ends this process.
    """
    attempt = partial(_attempt, scenario, policy, seed, snapshot, deadline)
    played = attempt(as_old_code=False)
    # Only by playing does code show that it was written for Flatland 4.2. If by then it has seen
    # something in 4.3's form, or may have failed on that, the episode starts over.
    if played.loan.was_misled:
        del played
        played = attempt(as_old_code=True)
    elif played.row.error and played.loan.saw_new_waypoints and not played.referee.steps:
        again = attempt(as_old_code=True)
        played = again if again.referee.steps else played
    row, referee, recorder, stopwatch, _ = played
    recording = recorder.finish()
    row = replace(row, steps=recording.steps)
    if row.error:
        return row, recording
    oracle = Oracle(oracle_budget)
    judgement, confirmed = judge(recording, oracle), None
    if judgement.dead_at is not None and judgement.core:
        confirmed = oracle.confirm(recording.state_at(judgement.dead_at), judgement.core).confirmed
    return replace(
        row,
        score=referee.score(),
        arrived=recording.arrived / row.trains,
        outcome=judgement.outcome.value,
        dead_at=judgement.dead_at,
        core=tuple(map(int, judgement.core or ())),
        confirmed=confirmed,
        live_until=judgement.live_until,
        policy_ms=round(1000 * stopwatch.wall / row.steps, 4),
        policy_cpu_ms=round(1000 * stopwatch.cpu / row.steps, 4),
    ), recording


class _Attempt(NamedTuple):
    row: EpisodeResult
    referee: Referee
    recorder: Recorder
    stopwatch: Stopwatch
    loan: Loan


def _attempt(
    scenario: Scenario,
    policy: PolicySpec,
    seed: int,
    snapshot: Snapshot | None,
    deadline: Deadline | None,
    as_old_code: bool,
) -> _Attempt:
    env = restore(scenario, seed, snapshot)
    referee, recorder, stopwatch = Referee(env), Recorder(env), Stopwatch(deadline)
    horizon = referee.horizon
    row = EpisodeResult(policy.name, scenario.name, seed, trains=len(env.agents), horizon=horizon)
    has_users_code = is_reference(policy.use) or policy.observation is not None
    with flatland_4_2() if has_users_code else nullcontext(Loan()) as loan:
        loan.begin_episode(env, as_old_code)
        try:
            with stopwatch.watching():
                player = _player(policy, env, seed)
                act_many = act_many_of(player)
                while not referee.over and (as_old_code or not loan.was_misled):
                    _step(act_many, referee, recorder, stopwatch)
                row = replace(row, counters=_counters_of(player))
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                raise  # the machine's fault, which must not go on the policy's record
            row = _failed(row, error)
        finally:
            clear_caches()
        return _Attempt(row, referee, recorder, stopwatch, copy(loan))


def _player(policy: PolicySpec, env: RailEnv, seed: int) -> Any:
    if is_reference(policy.use):
        load(policy.use, policy.folders)  # before seeding, as only a process's first import draws
    _seed_globals(seed)
    player = policy.build(seed)
    if (builder := policy.observation_builder()) is not None:
        observe_with(env, builder)
    return player


def _step(
    act_many: Callable[..., Any], referee: Referee, recorder: Recorder, stopwatch: Stopwatch
) -> None:
    handles, observations = referee.question()
    stopwatch.start()
    answer = act_many(handles, observations)
    stopwatch.stop()
    recorder.record(referee.step(answer))


def _failed(row: EpisodeResult, error: BaseException) -> EpisodeResult:
    summary = str(error) if isinstance(error, FoulError) else one_line(error, 500)
    summary += advice_on(error)
    details = "".join(traceback.format_exception(error))[-20_000:]
    summary, details = (text.encode(errors="replace").decode() for text in (summary, details))
    return replace(row, error=summary, traceback=details)


def _seed_globals(seed: int) -> None:
    """Make a policy that draws from the global generators repeat itself too."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _counters_of(player: Any) -> dict[str, float]:
    """The finite numbers among the policy's counters. Nothing else is worth failing it for."""
    counters = getattr(player, "counters", None)
    counts = counters() if callable(counters) else {}
    numbers = {}
    for name, count in counts.items():
        with suppress(TypeError, ValueError, OverflowError):
            numbers[str(name)] = int(count) if int(count) == count else float(count)
    return numbers
