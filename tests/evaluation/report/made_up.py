"""Results folders with made-up rows, for cases that real policies would take hours to give."""

import numpy as np

from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.tournament.store import Results

AWKWARD_NAMES = [
    "<script>document.title='hacked'</script>",
    "[bold red]a[/] :smile: [link](x)",
    "*a* _b_ `c` | d &amp; ~~e~~ \\",
    "\\input{x} $1 ^2 #3 100% {",
    "../../up",
    "Zürich--Genève \"fast\" it''s",
    "bell\a \x1b[2J\nbreak",
    "{{ 7 * 7 }} ]]> </svg>",
]


def row(policy, scenario="s", seed=1, arrived=0.5, score=None, outcome="late", **fields):
    fields = {"trains": 10, "steps": 100, "horizon": 100, "live_until": 100} | fields
    fields = {"policy_ms": 1.5, "policy_cpu_ms": 1.25} | fields
    score = 0.5 + arrived / 2 if score is None else score
    return EpisodeResult(policy, scenario, seed, score, arrived, outcome, **fields)


def dead(policy, scenario="s", seed=1, at=40, arrived=0.2, **fields):
    fields = {"dead_at": at, "live_until": at - 1, "core": (3, 4)} | fields
    return row(policy, scenario, seed, arrived, outcome="dead", **fields)


def failed(policy, scenario="s", seed=1, **fields):
    fields = {"error": "ValueError: <b>no</b>", "traceback": "Traceback\n  <module>"} | fields
    untimed = {"policy_ms": None, "policy_cpu_ms": None, "live_until": None, "steps": 0}
    return row(policy, scenario, seed, 0.0, 0.0, "failed", **untimed | fields)


def tournament(policies, scenarios, seeds):
    """Rows of every outcome. Later policies are worse, and later scenarios harder."""
    rng = np.random.default_rng(0)
    rows = []
    for weakness, policy in enumerate(policies):
        for size, scenario in enumerate(scenarios):
            for seed in range(1, seeds + 1):
                risk = 0.1 + 0.5 * weakness / len(policies) + 0.35 * size / len(scenarios)
                rows.append(_episode(rng, (policy, scenario, seed), risk, 7 + 3 * size**2 // 2))
    return rows


def _episode(rng, fixture, risk, trains):
    facts = {"trains": trains, "policy_ms": risk * trains * rng.uniform(0.01, 0.02)}
    if fixture[0] == "idle":
        return row(*fixture, 0.0, 0.7 + rng.random() / 20, "stalled", **facts)
    if rng.random() > risk:
        arrived = rng.choice([1.0, 0.9])
        return row(*fixture, arrived, outcome="complete" if arrived == 1 else "late", **facts)
    outcome = rng.choice(["dead", "stalled", "unknown", "failed"], p=[0.7, 0.15, 0.1, 0.05])
    if outcome == "failed":
        return failed(*fixture, trains=trains)
    if outcome == "dead":
        return dead(*fixture, int(rng.integers(5, 90)), rng.random() / 2, **facts)
    live_until = 100 if outcome == "stalled" else 50
    return row(*fixture, rng.random(), outcome=str(outcome), live_until=live_until, **facts)


def stored(folder, rows, name="made up", unplayed=(), uses=None, entries=None):
    """Store the rows as a run of all their policies, scenarios and seeds would."""
    planned = [*rows, *unplayed]
    config = {
        "name": name,
        "seeds": sorted({r.seed for r in planned}),
        "scenarios": [
            (entries or {}).get(s, {"name": s}) for s in dict.fromkeys(r.scenario for r in planned)
        ],
        "policies": [
            {"name": p, "use": (uses or {}).get(p, p), "fingerprint": ""}
            for p in dict.fromkeys(r.policy for r in planned)
        ],
        "oracle_budget": None,
        "step_timeout": None,
    }
    folder.mkdir(exist_ok=True)
    results = Results(folder, config, {"lineclear": "0.1.0", "flatland-rl": "4.3.0"})
    results.save_manifest()
    for played in rows:
        results.save(played, b"", "")
    return folder
