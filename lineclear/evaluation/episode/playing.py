"""Play one policy through one episode, and have the oracle judge it."""

import random
import sys
import traceback
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lineclear.envs.bridge.caches import clear_caches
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
    env = restore(scenario, seed, snapshot)
    referee, recorder, stopwatch = Referee(env), Recorder(env), Stopwatch(deadline)
    trains, horizon = len(env.agents), referee.horizon
    row = EpisodeResult(policy.name, scenario.name, seed, trains=trains, horizon=horizon)
    try:
        with stopwatch.watching():
            player = _player(policy, env, seed)
            _play_out(player, referee, recorder, stopwatch)
            row = replace(row, counters=_counters_of(player))
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise  # the machine's fault, which must not go on the policy's record
        row = _failed(row, error)
    finally:
        clear_caches()
    recording = recorder.finish()
    row = replace(row, steps=recording.steps)
    if row.error:
        return row, recording
    judgement = judge(recording, Oracle(oracle_budget))
    return replace(
        row,
        score=referee.score(),
        arrived=recording.arrived / trains,
        outcome=judgement.outcome.value,
        dead_at=judgement.dead_at,
        core=tuple(map(int, judgement.core or ())),
        live_until=judgement.live_until,
        policy_ms=round(1000 * stopwatch.wall / row.steps, 4),
        policy_cpu_ms=round(1000 * stopwatch.cpu / row.steps, 4),
    ), recording


def _player(policy: PolicySpec, env: RailEnv, seed: int) -> Any:
    if is_reference(policy.use):
        load(policy.use, policy.folders)  # before seeding, as only a process's first import draws
    _seed_globals(seed)
    player = policy.build(seed)
    if (builder := policy.observation_builder()) is not None:
        observe_with(env, builder)
    return player


def _play_out(player: Any, referee: Referee, recorder: Recorder, stopwatch: Stopwatch) -> None:
    act_many = act_many_of(player)
    while not referee.over:
        handles, observations = referee.question()
        stopwatch.start()
        answer = act_many(handles, observations)
        stopwatch.stop()
        recorder.record(referee.step(answer))


def _failed(row: EpisodeResult, error: BaseException) -> EpisodeResult:
    summary = str(error) if isinstance(error, FoulError) else one_line(error, 500)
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
