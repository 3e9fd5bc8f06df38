"""What a reader must know about a leaderboard, in sentences."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from lineclear.evaluation.episode.row import FAILED
from lineclear.evaluation.report.standings import Record, Standings, grouped
from lineclear.evaluation.statistics import LEAST_SEEDS
from lineclear.evaluation.tournament.store import Results
from lineclear.inputs.phrases import counted, listed

FLAG = "(!)"

_MOST_NAMED = 3


def extent(results: Results) -> str:
    policies = "1 policy" if len(results.policies) == 1 else f"{len(results.policies)} policies"
    scenarios = counted(len(results.scenarios), "scenario")
    counts = [len(results.seeds_of(scenario)) for scenario in results.scenarios]
    return f"{policies} on {scenarios} with {_seed_counts(counts)}"


def progress(results: Results) -> list[str]:
    """Nothing if the run is finished."""
    if not results.missing:
        done, wanted = len(results.bounds), counted(len(results.to_bound), "bound")
        unfinished = f"Unfinished: {done:,} of {wanted} worked out. Run again to finish."
        return [unfinished] if done < len(results.to_bound) else []
    planned = counted(results.size, "episode")
    notes = [f"Unfinished: {len(results.rows):,} of {planned} played. Run again to finish."]
    for kind, names in (("policy", results.policies), ("scenario", results.scenarios)):
        begun = {getattr(row, kind) for row in results.rows}
        if begun and (absent := [name for name in names if name not in begun]):
            notes.append(f"No episode yet of {listed(absent, _MOST_NAMED)}.")
    return notes


def missing_bounds(results: Results) -> list[str]:
    """Why some episodes have no bound."""
    scenarios = defaultdict(list)
    for (scenario, _), bound in results.bounds.items():
        if bound.score is None:
            scenarios[bound.reason].append(scenario)
    return [
        f"No bound for {counted(len(names), 'episode')} of "
        f"{listed(dict.fromkeys(names), _MOST_NAMED)}: {reason.rstrip('.')}."
        for reason, names in scenarios.items()
    ]


def cautions(standings: Standings) -> list[str]:
    """What would mislead someone who read only the figures."""
    kinds = (_unequal_episodes, _undecided, _unconfirmed, _unbounded, _seeds)
    return [caution for kind in kinds for caution in kind(standings)]


def below_idle(standings: Standings) -> list[str]:
    """Who scores below doing nothing: overall, or else in some scenarios."""
    if standings.floor is not None:
        return [*_overall_below_idle(standings, standings.floor), *_locally_below_idle(standings)]
    return [] if standings.idle else ["Without idle, no score is checked against doing nothing."]


def _overall_below_idle(standings: Standings, floor: Record) -> Iterator[str]:
    findings = {
        record.policy: standings.compare(record, floor, "score").finding
        for record in filter(standings.is_below_idle, standings.records)
    }
    if len(findings) > _MOST_NAMED:
        clear = list(findings.values()).count("behind")
        yield f"{FLAG} {len(findings)} policies score below {floor.policy}, {clear} clearly so."
        return
    for policy, finding in findings.items():
        doubt = "" if finding == "behind" else f" ({finding})"
        yield f"{FLAG} {policy} scores below {floor.policy}{doubt}."


def _locally_below_idle(standings: Standings) -> Iterator[str]:
    places = {
        record.policy: scenarios
        for record in standings.records
        if not standings.is_below_idle(record)
        and (scenarios := _scenarios_below_idle(standings, record.policy))
    }
    if len(places) > _MOST_NAMED:
        yield f"{len(places)} policies score below {standings.idle} in some scenarios only."
        return
    for policy, scenarios in places.items():
        yield f"{policy} scores below {standings.idle} on {listed(scenarios, _MOST_NAMED)}."


def _scenarios_below_idle(standings: Standings, policy: str) -> list[str]:
    return [
        name
        for name, local in standings.scenarios.items()
        if any(r.policy == policy and local.is_below_idle(r) for r in local.records)
    ]


def _unequal_episodes(standings: Standings) -> Iterator[str]:
    if not standings.is_ranked:
        yield "No episode has been played by every policy, so these figures cannot be compared."
    elif standings.left_out:
        yield (
            f"Only the {counted(len(standings.records[0].rows), 'episode')} that every policy has "
            f"played can be compared, which leaves out {counted(standings.left_out, 'result')}."
        )


def _undecided(standings: Standings) -> Iterator[str]:
    treatments = {FAILED: "no train arrived and a score of 0", "unknown": "neither live nor dead"}
    for outcome, treatment in treatments.items():
        counts = {r.policy: r.count(outcome) for r in standings.played if r.count(outcome)}
        tally = [f"{count:,} of {policy}" for policy, count in counts.items()]
        if len(tally) > _MOST_NAMED:
            tally = [f"{sum(counts.values()):,}, from {len(counts)} policies"]
        if tally:
            yield f"{outcome.capitalize()} episodes count as {treatment}: {listed(tally)}."


def _seeds(standings: Standings) -> Iterator[str]:
    samples = grouped(
        (row for record in standings.records for row in record.rows),
        lambda row: (row.policy, row.scenario),
    )
    counts = {len(rows) for rows in samples.values()}
    if standings.is_ranked and len(counts) > 1:
        yield f"Scenarios have {_seed_counts(counts)}, and those with more weigh more in a mean."
    seeds = min((len({row.seed for row in r.rows}) for r in standings.records), default=LEAST_SEEDS)
    if seeds == 1:
        yield f"One seed says nothing about noise. A finding needs at least {LEAST_SEEDS}."
    elif seeds < LEAST_SEEDS:
        yield f"A finding needs at least {LEAST_SEEDS} seeds, and these results have {seeds}."


def _unconfirmed(standings: Standings) -> Iterator[str]:
    if count := sum(row.confirmed is False for r in standings.played for row in r.rows):
        yield f"SAT ran out of budget on {counted(count, 'deadlock')}; search alone proved them."


def _unbounded(standings: Standings) -> Iterator[str]:
    first = next((record for record in standings.records if record.bounded), None)
    if first and len(first.bounded) < len(first.rows):
        yield f"Regret counts only the {counted(len(first.bounded), 'episode')} with a bound."


def _seed_counts(counts: Collection[int]) -> str:
    most = counted(max(counts), "seed")
    return most if min(counts) == max(counts) else f"{min(counts):,} to {most}"
