"""What each train earns in the batch env, and what each env has to report. See also `Episode`."""

from typing import Any

from lineclear.envs.learning.episode_arrays import DONE, EpisodeArrays, Records, record
from lineclear.oracle.verdict import Status
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

STATUSES = (Status.LIVE, Status.DEAD, Status.UNKNOWN)
LIVE, DEAD = range(2)
RULES = record(
    ("exact", "?"),
    ("blocked", "?"),
    ("ends_on_deadlock", "?"),
    ("mask_unsafe", "?"),
    ("wait_steps", "i8"),
    ("weights", "f8", 5),  # in the order of TERMS
)
ACCOUNT = record(
    ("journey", "i8"),  # in moves, of which entering the map is one
    ("to_go", "i8"),
    ("before", "i4"),  # its node before Flatland's last step
    ("decided_at", "i4"),  # the step of its decision that has yet to be credited, or NOWHERE
    ("arrived", "?"),
    ("penalised", "?"),  # in this step
    ("trapped", "?"),
    ("balance", "f8"),  # earned since that decision
    ("flatland", "f8"),  # Flatland's reward so far, over the horizon
)
REPORT = record(
    ("stage", "i8"),  # see `stepping`
    ("train", "i8"),
    ("decided", "i8"),
    ("action_taken", "i8"),
    ("step", "i8"),
    ("status", "i8"),
    ("terms", "f8", 5),
    ("arrived", "f8"),
    ("score", "f8"),
    ("credits", "i8"),  # how many
    ("out_of_time", "?"),  # Flatland's own episode is over
    ("found", "?"),  # the detector has fired in this step
    ("deadlock", "?"),
    ("terminated", "?"),
    ("truncated", "?"),
)
CREDIT = record(("train", "i8"), ("reward", "f8"), ("steps", "i8"), ("final", "?"))


@lean_kernel
def moves_to_go(distances: Ints, train: Any) -> int:
    if train.phase == DONE:
        return 0
    if train.position == NOWHERE:
        return int(min(distances[train.goal, train.start] + 1, UNREACHABLE))
    return int(distances[train.goal, train.position])


@lean_kernel
def pay(
    arrays: EpisodeArrays, engines: Records, accounts: Records, rules: Any, report: Any
) -> None:
    """Book the terms of Flatland's last step, and see whether the episode is over."""
    horizon, weights, arrived = arrays.clock[0].horizon, rules.weights, 0
    on_map = standing = 0
    for train in arrays.trains:
        on_map += train.position != NOWHERE
        standing += _stands(train)
    for number, train in enumerate(arrays.trains):
        account, reward = accounts[number], engines[number].reward
        arrived += train.phase == DONE
        to_go = moves_to_go(arrays.distances, train)
        arrives = train.phase == DONE and not account.arrived
        if reward or arrives or train.position != NOWHERE or account.penalised:
            progress = (account.to_go - to_go) / account.journey
            share = standing / on_map if train.position != NOWHERE else 0.0
            congestion = -(_stands(train) + share) / (2 * horizon)
            terms = (
                reward / horizon,
                1.0 * arrives,
                progress,
                -1.0 * account.penalised,
                congestion,
            )
            for term, value in enumerate(terms):
                report.terms[term] += weights[term] * value
                account.balance += weights[term] * value
            account.flatland += terms[0]
            account.to_go, account.arrived, account.penalised = to_go, train.phase == DONE, False
    report.deadlock |= report.found
    report.terminated = (report.found and rules.ends_on_deadlock) or arrived == len(accounts)
    report.truncated = report.out_of_time and not report.terminated
    if report.terminated or report.truncated:
        report.arrived, report.score = arrived / len(accounts), 1.0
        for account in accounts:
            report.score += max(account.flatland, -1.0) / len(accounts)


@lean_kernel
def _stands(train: Any) -> bool:
    return bool(train.position != NOWHERE and train.stood > 0 and not train.at_stop)


@lean_kernel
def close_accounts(accounts: Records, report: Any, credits: Records) -> None:
    """Credit the train that decides next, and each that never will again."""
    over = report.terminated or report.truncated
    for number, account in enumerate(accounts):
        if account.decided_at != NOWHERE and (over or account.arrived or number == report.train):
            credit = credits[report.credits]
            credit.train, credit.reward = number, account.balance
            credit.steps = report.step - account.decided_at
            credit.final = (
                account.arrived or report.truncated or (report.terminated and account.trapped)
            )
            account.balance, account.decided_at = 0.0, NOWHERE
            report.credits += 1
