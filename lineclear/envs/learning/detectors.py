"""Who is penalised for a deadlock, and on which step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lineclear.envs.bridge.fleet import Fleet, Service
from lineclear.envs.learning.blocking import blocked_trains
from lineclear.envs.learning.decisions import state_at
from lineclear.envs.learning.settings import Kind
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.compiled import Ints
from lineclear.railway.track import NOWHERE, Track


class Deadlock(NamedTuple):
    """What a detector found on one step."""

    penalised: tuple[int, ...]
    trapped: tuple[int, ...]
    """The cores of an exact deadlock, or all blocked trains."""


class Detector:
    """Watches one episode. This base class is the kind `none`, which never finds anything."""

    status: Status | None = None
    """The oracle's verdict on the last state, if the detector asks for one."""

    def after_step(self, nodes: Ints) -> Deadlock | None:
        """Call this with each train's node after every step."""
        return None


class BlockedDetector(Detector):
    """Penalises each train once, when it first waits only for trains that are blocked too."""

    def __init__(self, fleet: Fleet) -> None:
        self._track = fleet.track
        self._penalised = np.zeros(len(fleet.services), dtype=np.bool_)

    def after_step(self, nodes: Ints) -> Deadlock | None:
        blocked = blocked_trains(nodes, self._track.successors, self._track.resource)
        fresh = np.flatnonzero(blocked & ~self._penalised).tolist()
        if not fresh:
            return None
        self._penalised |= blocked
        return Deadlock(tuple(fresh), tuple(np.flatnonzero(blocked).tolist()))


class ExactDetector(Detector):
    """Fires once, on the first state that is proved dead, for the trains whose moves did it."""

    def __init__(self, fleet: Fleet, oracle: Oracle, nodes: Ints) -> None:
        self._fleet, self._oracle, self._nodes = fleet, oracle, nodes
        self.status = oracle.status(state_at(fleet.track, fleet.services, nodes))

    def after_step(self, nodes: Ints) -> Deadlock | None:
        before, self._nodes = self._nodes, nodes
        if self.status is Status.DEAD or np.array_equal(before, nodes):
            return None
        track, services = self._fleet.track, self._fleet.services
        self.status = self._oracle.status(state_at(track, services, nodes))
        if self.status is not Status.DEAD:
            return None
        return Inquest(track, services, self._oracle.budget).into(before, nodes)


class Inquest:
    """Finds the trains whose moves made a state dead.

    It has an oracle of its own, so that its finding depends on the two states alone.
    """

    def __init__(self, track: Track, services: Sequence[Service], budget: int | None) -> None:
        self._track, self._services, self._oracle = track, services, Oracle(budget)

    def into(self, before: Ints, after: Ints) -> Deadlock:
        state = state_at(self._track, self._services, after)
        penalised: list[int] = []
        trapped: list[int] = []
        while core := self._oracle.check(state.without(trapped)).core:
            penalised += self._culprits(core, before, after)
            trapped += core
        return Deadlock(tuple(sorted(penalised)), tuple(sorted(trapped)))

    def _culprits(self, core: tuple[int, ...], before: Ints, after: Ints) -> set[int]:
        """The trains of the core whose moves were needed to make it dead, or were enough."""
        in_core = np.isin(np.arange(len(after)), core)
        before, after = np.where(in_core, before, NOWHERE), np.where(in_core, after, NOWHERE)
        if self._status_of(before) is not Status.LIVE:
            return set()  # the fatal move may lie among earlier steps that were left unknown
        movers = {train for train in core if before[train] != after[train]}
        enough = {t for t in movers if self._status_of(_with(before, t, after)) is Status.DEAD}
        while harmless := [
            t for t in sorted(movers) if self._status_of(_with(after, t, before)) is Status.DEAD
        ]:
            after = _with(after, harmless[0], before)
            movers.remove(harmless[0])
        # A train that only made room for the one behind it cannot be taken back, and is no culprit.
        needed = {t for t in movers if self._status_of(_with(after, t, before)) is not None}
        return enough | (needed or movers)

    def _status_of(self, nodes: Ints) -> Status | None:
        """None if two trains would share a cell."""
        held = self._track.resource[nodes[nodes != NOWHERE]]
        if len(np.unique(held)) < len(held):
            return None
        return self._oracle.status(state_at(self._track, self._services, nodes))


def _with(nodes: Ints, train: int, source: Ints) -> Ints:
    """`nodes`, but with one train where `source` has it."""
    changed = nodes.copy()
    changed[train] = source[train]
    return changed


def detector_of(kind: Kind, fleet: Fleet, oracle: Oracle, nodes: Ints) -> Detector:
    """The detector for an episode whose trains are now at `nodes`."""
    if kind == "exact":
        return ExactDetector(fleet, oracle, nodes)
    return BlockedDetector(fleet) if kind == "blocked" else Detector()
