"""What an audit finds. `to_dict` gives the form that `lineclear audit --json` prints."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from lineclear.evaluation.audit.slack import Slack
from lineclear.evaluation.episode.outcome import Judgement
from lineclear.evaluation.episode.recording import Recording
from lineclear.oracle.verdict import Confirmation
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State
from lineclear.railway.track import Cell


class Mistake(StrEnum):
    ENTERING = "entering_the_map"
    WRONG_BRANCH = "wrong_branch"
    HEAD_ON = "head_on"
    OVERFILLING = "overfilling"


class Remedy(StrEnum):
    """What a stall needs: the classes of the deadlock-avoidance heuristic's description."""

    GO = "go"
    """The trains' shortest paths are disjoint."""
    ORDER = "order"
    REROUTE = "reroute"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Alternative:
    """A step that would have kept the railway live, in place of the fatal one."""

    step: int
    held: tuple[int, ...]
    """Trains that wait, on or off the map, where they really went on."""
    turned: Move | None
    """A move onto another branch than the one that was taken."""
    state: State
    """The state at `step - 1`."""
    plan: Plan
    """Takes every train of `state` home, beginning with the changed step."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "step": self.step,
            "hold": list(self.held),
            "turn": self.turned and self.turned.to_dict(),
            "plan": self.plan.to_list(),
        }


@dataclass(frozen=True)
class Deadlock:
    step: int
    """The first step that is proven dead."""
    live_until: int | None
    state: State
    """The state at `step`. For a later deadlock, it lacks the trains of the earlier ones."""
    core: tuple[int, ...]
    lost: tuple[int, ...]
    """Trains that, at the end, have no way to their targets past the core."""
    moves: tuple[Move, ...]
    """The moves that did it. There are none if the recording begins dead."""
    entering: tuple[int, ...]
    """The trains whose move is their entry onto the map."""
    kind: Mistake | None
    alternative: Alternative | None
    blocked_at: int | None
    """The step at which a train of the core is first seen to be blocked for good."""
    confirmation: Confirmation | None = None
    """SAT's second proof that the core is dead. A quick examination does not ask for it."""

    @property
    def cell(self) -> Cell:
        return self.moves[0].cell if self.moves else self.state.only(self.core).trains[0].cell

    @property
    def earliest(self) -> int:
        """The first step that may be dead. It is before `step` if an unknown blurs that."""
        return 0 if self.live_until is None else self.live_until + 1

    def to_dict(self) -> dict[str, Any]:
        return {
            "dead_at": self.step,
            "dead_range": [self.earliest, self.step],
            "kind": self.kind,
            "cell": list(self.cell),
            "moves": [
                move.to_dict() | {"enters": move.train in self.entering} for move in self.moves
            ],
            "core": list(self.core),
            "lost": list(self.lost),
            "blocked_at": self.blocked_at,
            "blocked_after": None if self.blocked_at is None else self.blocked_at - self.step,
            "alternative": self.alternative and self.alternative.to_dict(),
            **({} if self.confirmation is None else self.confirmation.to_dict()),
        }


class Wait(NamedTuple):
    train: int
    cell: Cell
    since: int
    waits_for: int | None
    """The first standing train on its shortest path."""


class Order(NamedTuple):
    """Send `train` to `cell`. For a reroute, that is where it leaves its shortest path."""

    train: int
    cell: Cell
    heading: int
    extra_cells: int
    """How much longer its way is in the plan than its shortest path."""
    together: bool = False
    """Whether the trains of these orders fill a ring, and can only move all at once."""


@dataclass(frozen=True)
class Stall:
    state: State
    """The last state. If the map is empty, the first train that is due has been put on it."""
    waits: tuple[Wait, ...]
    """The trains that stand on the map."""
    kept_off: tuple[int, ...]
    """The trains that were due and never entered the map."""
    knots: tuple[tuple[int, ...], ...]
    """Rings in which each train waits for the next, or lone trains that wait for none."""
    since: int
    """The step after which none of the trains moved."""
    cell: Cell
    remedy: Remedy
    orders: tuple[Order, ...]
    plan: Plan | None
    """Takes every train of `state` home, following the orders."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "since": self.since,
            "cell": list(self.cell),
            "trains": [wait.train for wait in self.waits],
            "waits": [wait._asdict() | {"cell": list(wait.cell)} for wait in self.waits],
            "knots": [list(knot) for knot in self.knots],
            "kept_off": list(self.kept_off),
            "remedy": self.remedy,
            "send": [
                Move(*order[:3]).to_dict()
                | {"extra_cells": order.extra_cells, "together": order.together}
                for order in self.orders
            ],
            "plan": None if self.plan is None else self.plan.to_list(),
        }


@dataclass(frozen=True)
class Findings:
    """Everything that the audit of one recording found."""

    recording: Recording
    judgement: Judgement
    deadlocks: tuple[Deadlock, ...] = ()
    """In the order in which they formed."""
    unexplained: bool = False
    """Whether the trains outside `deadlocks` may hold more of them."""
    stall: Stall | None = None
    slack: Slack | None = None
    """Only if it was asked for."""

    def to_dict(self) -> dict[str, Any]:
        judgement = self.judgement
        confirmation = self.deadlocks[0].confirmation if self.deadlocks else None
        return {
            "outcome": judgement.outcome,
            "dead_at": judgement.dead_at,
            "core": None if judgement.core is None else list(judgement.core),
            **({} if confirmation is None else confirmation.to_dict()),
            "live_until": judgement.live_until,
            "steps": self.recording.steps,
            "trains": len(self.recording.services),
            "trains_arrived": self.recording.arrived,
            "deadlocks": [deadlock.to_dict() for deadlock in self.deadlocks],
            "more_deadlocks_possible": self.unexplained,
            "stall": self.stall and self.stall.to_dict(),
            **({"slack": self.slack.to_dict()} if self.slack else {}),
        }
