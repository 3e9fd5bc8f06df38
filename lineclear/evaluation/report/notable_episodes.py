"""The single episodes that deserve a reader's attention."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, zip_longest

from lineclear.evaluation.episode.row import FAILED, EpisodeResult
from lineclear.evaluation.report.standings import Standings, grouped


def worst(standings: Standings, most: int) -> list[EpisodeResult]:
    """Each policy's worst, then each one's next: deadlocks first, then the fewest trains home.

    Doing nothing is not worth watching, and failed episodes are listed with their errors instead.
    """
    queues = (
        [row for row in record.rows if row.outcome not in ("complete", FAILED)]
        for record in standings.played
        if record.policy != standings.idle
    )
    return _in_turn(queues, lambda row: (row.dead_at is None, row.arrived, row.score))[:most]


def missed_optima(standings: Standings, most: int) -> list[EpisodeResult]:
    """The best row of each episode with an exact optimum; first those that fall shortest of it."""
    rows = (row for record in standings.played for row in record.rows if row.bound_attained)
    episodes = grouped(rows, lambda row: (row.scenario, row.seed)).values()
    best = (max(episode, key=lambda row: row.score) for episode in episodes)
    return sorted(best, key=lambda row: row.regret, reverse=True)[:most]


def deadlocks(standings: Standings, most: int | None = None) -> list[EpisodeResult]:
    """The dead episodes by policy. If they are too many, as many of each policy's earliest."""
    queues = [[row for row in r.rows if row.dead_at is not None] for r in standings.played]
    turns = _in_turn(queues, lambda row: (row.dead_at or 0,))
    if most is not None:
        turns = turns[: max(most, sum(map(bool, queues)))]
    chosen = set(map(id, turns))
    return [row for row in chain(*queues) if id(row) in chosen]


def failures(standings: Standings) -> dict[tuple[str, str], list[EpisodeResult]]:
    """The failed episodes by policy and error."""
    rows = (row for record in standings.played for row in record.rows if row.outcome == FAILED)
    return grouped(rows, lambda row: (row.policy, row.error))


def _in_turn(
    queues: Iterable[Sequence[EpisodeResult]], key: Callable[[EpisodeResult], tuple[float, ...]]
) -> list[EpisodeResult]:
    """The first of each queue by `key`, then the second of each, and so on."""
    turns = zip_longest(*(sorted(queue, key=key) for queue in queues))
    return [row for turn in turns for row in sorted(filter(None, turn), key=key)]
