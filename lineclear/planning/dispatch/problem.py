"""A dispatching problem and its answer, as plain data.

Times count calls of `env.step`: a train that *enters* a cell at step t is in it after that step.
Prices are whole numbers, none of them negative.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from lineclear.planning.dispatch.clock import Clock
from lineclear.railway.compiled import Ints, Longs
from lineclear.railway.track import Track

NEVER = 1 << 40
"""When a train leaves the cell in which the episode's end finds it."""


class Visit(NamedTuple):
    """A train's stay at one node. It holds its target for one step."""

    node: int
    enter: int
    leave: int
    halts: bool = False
    """Whether it stands still here, other than by being broken down."""


Run = tuple[Visit, ...]
"""A train's visits in order. A train with none is *cancelled*."""


class Call(NamedTuple):
    """An intermediate stop, which a train serves by halting at one of `nodes`."""

    nodes: tuple[int, ...]
    latest_arrival: int
    earliest_departure: int
    skipped: int
    """The price of not serving it."""
    late: int
    """The price of each step by which the train arrives late."""
    early: int
    """The price of each step by which it leaves early."""


@dataclass(frozen=True, eq=False)
class Journey:
    """What one train can do, and what it pays.

    Attributes:
        start: The node at which it enters the map, or stands.
        distances: `[node]` gives the fewest moves to its target.
        speed: Its top speed, in cells per step.
        ready: The earliest step of its next move, onto the map or out of `start`.
        arrival: The price of arriving at a given step. It must never fall with time.
        cancellation: The whole price of never entering the map, or None if it must run.
        on_map: Whether it holds `start` already.
        carry: On the map, how far into the next cell its next move takes it.
        standing: On the map, whether it has halted, so that waiting on is free.
        route: If given, the only nodes that it may take, from `start` to its target.
        calls: Its stops, which it may serve in any order.
        halt: The price of halting. A malfunction brings a train to a stand for nothing.
        forced_halt: The same in front of a symmetric switch, where it has no way to brake.
        broken: The steps to come in which it cannot move.
        stranded: `[node]` gives the price of being there at the horizon. If None, it must arrive.
        steady: Whether it moves at its top speed or not at all. If not, it is allowed all that a
            train could do that takes time to accelerate, and more: it may wait without halting,
            and cross any cell as fast as it can at best.
        mishaps: The steps of each malfunction that it may or may not have. It gets all that it
            could gain by them, and loses no time.
    """

    start: int
    distances: Ints
    speed: Fraction
    ready: int
    arrival: Callable[[int], int]
    cancellation: int | None = None
    on_map: bool = False
    carry: Fraction = Fraction(0)
    standing: bool = False
    route: tuple[int, ...] = ()
    calls: tuple[Call, ...] = ()
    halt: int = 0
    forced_halt: int = 0
    broken: tuple[int, ...] = ()
    stranded: Longs | None = None
    steady: bool = True
    mishaps: tuple[range, ...] = ()

    @property
    def serves_by_waiting(self) -> bool:
        """Whether a wait at a stop is sure to count as serving it, even if that costs more."""
        return self.steady and not self.mishaps

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.broken, self.mishaps)


@dataclass(frozen=True, eq=False)
class Problem:
    """Trains to be given runs that never hold a resource at once and never swap cells.

    Attributes:
        horizon: The last step.
        now: How many steps have been played.
        held: The runs of other trains, which cannot be changed.
        headway: For how many steps a resource stays empty between two trains.
        unit: The price of one step of lateness. It only guides the search.
    """

    track: Track
    journeys: Sequence[Journey]
    horizon: int
    now: int = 0
    held: Sequence[Run] = ()
    headway: int = 0
    unit: int = 1


class Dispatch(NamedTuple):
    """What is known of a problem. If `lower` equals `price`, the runs are the cheapest."""

    lower: int
    """No runs cost less."""
    price: int | None
    runs: tuple[Run, ...] | None
    """The cheapest runs found, one for each journey."""
