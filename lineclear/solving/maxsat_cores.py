"""The cheapest values that meet a growing set of cores: a hitting set, by best-first search."""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import count

import numpy as np
from numpy.typing import NDArray

from lineclear.solving.budget import Budget

_Values = NDArray[np.int64]
_NONE = 1 << 60
"""The threshold of a term that is not in a core."""
_WORK_PER_ROUND = 25


class Cores:
    """A core gives some terms a threshold each, and is *met* if one of them reaches its own."""

    def __init__(self, floors: Sequence[int], budget: Budget) -> None:
        self._floors, self._budget = list(floors), budget
        self._clusters: list[_Cluster] = []

    @property
    def lower(self) -> int:
        """No values that meet the cores have a lower sum."""
        return sum(self._floors) + sum(cluster.lower for cluster in self._clusters)

    def add(self, core: Mapping[int, int]) -> None:
        above = {term: threshold - self._floors[term] for term, threshold in core.items()}
        touched = [cluster for cluster in self._clusters if cluster.terms & above.keys()]
        if len(touched) == 1 and touched[0].terms >= above.keys():
            touched[0].add(above)
        else:
            cores = [*(known for cluster in touched for known in cluster.cores), above]
            self._clusters = [cluster for cluster in self._clusters if cluster not in touched]
            self._clusters.append(_Cluster(cores, sum(cluster.lower for cluster in touched)))

    def cheapest(self, below: int) -> list[int] | None:
        """The values with the least sum; None once `lower` has reached `below`."""
        values = self._floors.copy()
        for cluster in self._clusters:
            raised = cluster.cheapest(below - self.lower + cluster.lower, self._budget)
            if raised is None:
                return None
            for term, amount in raised.items():
                values[term] += amount
        return values


class _Cluster:
    """Cores that are linked by shared terms, counted from the floors. The search's frontier is
    kept between calls, since a further core only ever makes a node dearer."""

    def __init__(self, cores: Sequence[Mapping[int, int]], lower: int) -> None:
        self.terms = {term for core in cores for term in core}
        self.cores: list[Mapping[int, int]] = []
        self._columns = sorted(self.terms)
        self._thresholds = np.empty((0, len(self.terms)), dtype=np.int64)
        self._numbers = count(-1, -1)
        values = np.zeros(len(self.terms), dtype=np.int64)
        self._frontier = [(lower, 0, values, values + _NONE)]
        """Each node's bound, its age, its values, and the values that its terms stay below."""
        self.lower = lower
        for core in cores:
            self.add(core)

    def add(self, core: Mapping[int, int]) -> None:
        self.cores.append(core)
        row = np.array([core.get(term, _NONE) for term in self._columns], dtype=np.int64)
        stronger = (self._thresholds > row).any(axis=1)
        self._thresholds = np.vstack([self._thresholds[stronger], row])

    def cheapest(self, below: int, budget: Budget) -> dict[int, int] | None:
        frontier = self._frontier
        while frontier and frontier[0][0] < below:
            self.lower, _, values, caps = frontier[0]
            unmet = self._thresholds[(self._thresholds > values).all(axis=1)]
            if not len(unmet):
                return dict(zip(self._columns, values.tolist(), strict=True))
            budget.require()
            heappop(frontier)
            rises = np.where(unmet < caps, unmet - values, _NONE)
            bound = int(values.sum()) + _least_rise(rises, budget)
            if bound <= self.lower:
                self._branch(values, caps, rises)
            elif bound < _NONE // 2:
                heappush(frontier, (bound, next(self._numbers), values, caps))
        self.lower = frontier[0][0] if frontier else below
        return None

    def _branch(self, values: _Values, caps: _Values, rises: _Values) -> None:
        """Split a node by which term is the first to meet its hardest core."""
        rise = rises[np.argmax(rises.min(axis=1) / (rises < _NONE).sum(axis=1))]
        for column in np.argsort(rise, kind="stable")[: np.count_nonzero(rise < _NONE)]:
            raised = values.copy()
            raised[column] += rise[column]
            bound = max(self.lower, int(raised.sum()))
            heappush(self._frontier, (bound, next(self._numbers), raised, caps))
            caps = caps.copy()
            caps[column] = raised[column]


def _least_rise(rises: _Values, budget: Budget) -> int:
    """A bound on the sum of rises that meets every row: each row in turn is paid for in its
    cheapest way, and all its terms are credited with that amount."""
    total, sizes = 0, np.maximum(1, (rises < _NONE).sum(axis=1))
    while total < _NONE // 2:
        budget.charge(_WORK_PER_ROUND + rises.size // 100)
        cheapest = rises.min(axis=1)
        row = np.argmax(cheapest / sizes)
        amount = int(cheapest[row])
        if amount == 0:
            break
        total += amount
        rises = np.where(
            rises >= rises[row], rises - amount, np.minimum(rises, rises[row] - amount)
        )
    return total
