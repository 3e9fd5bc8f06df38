"""The compiled loop of the batch env: each episode plays on until a train has to decide.

An episode stops short where it needs the whole oracle, which runs in Python. That is only when a
quick search cannot prove the state live: at a deadlock, or in a rare knot.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lineclear.envs.learning.batch.accounts import DEAD, LIVE, close_accounts, moves_to_go, pay
from lineclear.envs.learning.batch.flatland_arrays import FlatlandArrays
from lineclear.envs.learning.batch.rules import charge_the_rest, step_trains
from lineclear.envs.learning.blocking import blocked_trains
from lineclear.envs.learning.episode_arrays import EpisodeArrays, Records
from lineclear.envs.learning.turns import (
    flatland_actions,
    line_up_choosers,
    next_turn,
    nodes_if_sent,
    send,
    show_moves,
)
from lineclear.envs.learning.ways import take_stock
from lineclear.oracle.grid.witness import Witness, proves_live
from lineclear.railway.compiled import Ints, Longs, compiled, kernel
from lineclear.railway.track import NOWHERE

# The stages at which an episode can stand. The oracle is asked about the last three.
NEW, DECIDING, BETWEEN_TURNS, STEPPED, MASKED = range(5)
START_UNPROVEN, STEP_UNPROVEN, MASK_UNPROVEN = range(5, 8)


class CompiledEpisode(NamedTuple):
    arrays: EpisodeArrays
    flatland: FlatlandArrays
    accounts: Records
    """By train."""
    witness: Witness


@partial(compiled, nogil=True)
def play_on(
    episodes: Sequence[CompiledEpisode],
    envs: Ints,
    actions: Longs,
    rules: Records,
    reports: Records,
    credits: Records,
) -> None:
    """Take each of `envs` to its next decision, or to a stage that is unproven."""
    for env in envs:
        episode, report = episodes[env], reports[env]
        if report.stage == DECIDING:
            report.decided, report.stage = report.train, BETWEEN_TURNS
            wait_steps = rules[0].wait_steps
            report.action_taken = send(episode.arrays, report.train, actions[env], wait_steps)
            episode.accounts[report.train].decided_at = report.step
        while report.stage < START_UNPROVEN and report.stage != DECIDING:
            if report.stage == NEW:
                _begin(episode, rules[0], report)
            elif report.stage == STEPPED:
                _settle(episode, rules[0], report)
            elif report.stage == MASKED:
                report.stage = DECIDING
            elif report.terminated or report.truncated:
                show_moves(episode.arrays)
                report.stage = DECIDING
            elif not _turn(episode, rules[0], report):
                _step(episode, rules[0], report)
        if report.stage == DECIDING:
            close_accounts(episode.accounts, report, credits[env])


@kernel
def _begin(episode: CompiledEpisode, rules: Any, report: Any) -> None:
    arrays, report.stage = episode.arrays, BETWEEN_TURNS
    take_stock(arrays)
    for number, train in enumerate(arrays.trains):
        account = episode.accounts[number]
        account.to_go, account.decided_at = moves_to_go(arrays.distances, train), NOWHERE
        account.journey = max(account.to_go, 1)
        if rules.exact and train.position != NOWHERE:
            report.stage = START_UNPROVEN
    line_up_choosers(arrays)


@kernel
def _step(episode: CompiledEpisode, rules: Any, report: Any) -> None:
    """Flatland's step, and the detector."""
    arrays, accounts = episode.arrays, episode.accounts
    nodes = np.empty(len(accounts), dtype=np.int32)
    flatland_actions(arrays, nodes)
    report.out_of_time = step_trains(arrays, episode.flatland, nodes)
    report.step, report.stage, report.found, moved = arrays.clock[0].now, STEPPED, False, False
    for number, train in enumerate(arrays.trains):
        accounts[number].before, nodes[number] = train.last_position, train.position
        moved |= train.last_position != train.position
    if rules.exact and moved and report.status != DEAD:
        if proves_live(episode.witness, nodes):
            report.status = LIVE
        else:
            report.stage = STEP_UNPROVEN
    elif rules.blocked:
        for number, blocked in enumerate(blocked_trains(nodes, arrays.successors, arrays.resource)):
            accounts[number].penalised = blocked and not accounts[number].trapped
            accounts[number].trapped |= blocked
            report.found |= accounts[number].penalised


@kernel
def _settle(episode: CompiledEpisode, rules: Any, report: Any) -> None:
    arrays, report.stage = episode.arrays, BETWEEN_TURNS
    if report.found and rules.ends_on_deadlock and not report.out_of_time:
        charge_the_rest(arrays, episode.flatland)
    take_stock(arrays)
    pay(arrays, episode.flatland.engines, episode.accounts, rules, report)
    line_up_choosers(arrays)


@kernel
def _turn(episode: CompiledEpisode, rules: Any, report: Any) -> bool:
    """Give the next train in line its turn, if there is one."""
    arrays = episode.arrays
    train = next_turn(arrays)
    if train == NOWHERE:
        return False
    report.train, report.stage = train, DECIDING
    if rules.mask_unsafe:
        nodes = np.empty(len(arrays.trains), dtype=np.int32)
        for way in range(2):
            if arrays.trains[train].allowed[way]:
                nodes_if_sent(arrays, train, way, nodes)
                if not proves_live(episode.witness, nodes):
                    report.stage = MASK_UNPROVEN
        show_moves(arrays)
    return True
