"""The single episodes that deserve a reader's attention."""

from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest

from lineclear.evaluation.report.standings import Standings, grouped
from lineclear.evaluation.results import FAILED, EpisodeResult


def worst(standings: Standings, most: int) -> list[EpisodeResult]:
    """Each policy's worst in turn, best policy first: deadlocks, then the fewest trains home.

    Doing nothing is not worth watching, and failed episodes are listed with their errors instead.
    """
    queues = (
        sorted(
            (row for row in record.rows if row.outcome not in ("complete", FAILED)),
            key=lambda row: (row.dead_at is None, row.arrived, row.score),
        )
        for record in standings.played
        if record.policy != standings.idle
    )
    return _in_turn(queues)[:most]


def deadlocks(standings: Standings, most: int | None = None) -> list[EpisodeResult]:
    """The dead episodes by policy. If they are too many, as many of each policy's earliest."""
    queues = [[row for row in r.rows if row.dead_at is not None] for r in standings.played]
    turns = _in_turn(sorted(queue, key=lambda row: row.dead_at or 0) for queue in queues)
    if most is not None:
        turns = turns[: max(most, sum(map(bool, queues)))]
    chosen = set(map(id, turns))
    return [row for row in chain(*queues) if id(row) in chosen]


def failures(standings: Standings) -> dict[tuple[str, str], list[EpisodeResult]]:
    """The failed episodes by policy and error."""
    rows = (row for record in standings.played for row in record.rows if row.outcome == FAILED)
    return grouped(rows, lambda row: (row.policy, row.error))


def _in_turn(queues: Iterable[Sequence[EpisodeResult]]) -> list[EpisodeResult]:
    return [row for turn in zip_longest(*queues) for row in turn if row is not None]
