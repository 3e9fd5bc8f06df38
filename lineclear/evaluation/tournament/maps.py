"""Each scenario and seed, built once, and the jobs that need it."""

from collections.abc import Iterable, Iterator
from typing import IO

from lineclear.envs.scenarios.snapshots import Snapshot
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.jobs import BuildMap, FindBound, PlayEpisode
from lineclear.evaluation.tournament.store import Fixture

MapKey = tuple[str, int]
"""A scenario's name and a seed."""


class Maps:
    """Snapshots wait in `spool`, which spills to disk.

    Jobs come longest first, so that no worker is left with a long one at the end.
    """

    def __init__(self, tournament: Tournament, spool: IO[bytes]) -> None:
        self._tournament, self._spool = tournament, spool
        self._scenarios = {scenario.name: scenario for scenario in tournament.scenarios}
        self._spooled: dict[MapKey, tuple[int, int, int, int]] = {}

    def to_build(self, keys: Iterable[MapKey]) -> list[BuildMap]:
        return [BuildMap(self._scenarios[name], seed) for name, seed in dict.fromkeys(keys)]

    def keep(self, job: BuildMap, snapshot: Snapshot) -> None:
        trains, horizon, content = snapshot
        place = self._spool.tell(), self._spool.write(content)
        self._spooled[job.scenario.name, job.seed] = (trains, horizon, *place)

    def episodes(self, episodes: Iterable[Fixture]) -> Iterator[PlayEpisode]:
        tournament = self._tournament
        policies = {policy.name: policy for policy in tournament.policies}
        for policy, name, seed in sorted(episodes, key=lambda e: -self._length(e[1:])):
            yield PlayEpisode(
                self._scenarios[name],
                policies[policy],
                seed,
                self._snapshot((name, seed)),
                tournament.oracle_budget,
                tournament.step_timeout,
            )

    def bounds(self, keys: Iterable[MapKey]) -> Iterator[FindBound]:
        budget = self._tournament.bound_budget
        for name, seed in sorted(keys, key=self._length, reverse=True):
            yield FindBound(self._scenarios[name], seed, self._snapshot((name, seed)), budget)

    def _snapshot(self, key: MapKey) -> Snapshot:
        trains, horizon, start, size = self._spooled[key]
        self._spool.seek(start)
        return Snapshot(trains, horizon, self._spool.read(size))

    def _length(self, key: MapKey) -> int:
        trains, horizon, _, _ = self._spooled[key]
        return trains * horizon
