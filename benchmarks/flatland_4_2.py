"""Code written for flatland-rl 4.2, played here and under 4.2.6 itself.

Install that version apart, and name its folder:

    pip install --no-deps --target results/flatland-4.2.6 flatland-rl==4.2.6
    python -m benchmarks flatland_4_2
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.runner import ROOT, SkipError, header, line, part, target
from lineclear.envs import scenarios_of
from lineclear.envs.bridge.old_flatland.scope import flatland_4_2
from lineclear.evaluation import play
from lineclear.policies import policy_of

SITE = "results/flatland-4.2.6"
OLD_CODE = "tests.envs.bridge.written_for_4_2"
PLAYERS = {"Timetabled": None, "Greedy": "Both"}
"""Each policy's builder."""
OUTSIDE_MAPS = ("flatland/maps/level_0_scenario_1.pkl", "competitions/outside/level0-28.pkl")


def under_4_2_6(site: str, *arguments: object) -> Any:
    if not (ROOT / site / "flatland_rl-4.2.6.dist-info").exists():
        raise SkipError(f"flatland-rl 4.2.6 is not in {site}; see benchmarks/flatland_4_2.py")
    command = [sys.executable, "-m", "benchmarks.either_flatland", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT / site)}
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment).splitlines()[-1])


@part
def episodes(site: str = SITE, seed: int = 1) -> None:
    """Two old-style policies read the same, act the same and score the same on both versions."""
    maps = [ROOT / "tests/data/flatland/small-24.pkl"]
    if data := os.environ.get("LINECLEAR_DATA"):
        maps += [Path(data, name).resolve() for name in OUTSIDE_MAPS]
    header("map", "policy", "steps", "checksum", "score under 4.2.6", "score here", "same")
    differing = 0
    for path in maps:
        (scenario,) = scenarios_of({"file": str(path), "rewards": "ecml2026"})
        for policy, builder in PLAYERS.items():
            theirs = under_4_2_6(site, "episode", path, seed, OLD_CODE, policy, builder or "")
            entry = {"use": f"{OLD_CODE}:{policy}"}
            entry |= {"observation": {"use": f"{OLD_CODE}:{builder}"}} if builder else {}
            row, recording = play(scenario, policy_of(entry, ROOT), seed, oracle_budget=0)
            same = (
                recording.actions.tolist() == theirs["actions"]
                and row.counters.get("checksum") == theirs["checksum"]
                and abs(row.score - theirs["score"]) < 1e-9
            )
            differing += not same
            scores = (f"{score:.6f}" for score in (theirs["score"], row.score))
            line(path.stem, policy, row.steps, theirs["checksum"], *scores, row.error or same)
    target("episodes that differ", differing, at_most=0)


@part
def names(site: str = SITE) -> None:
    """The public names of 4.2.6's core and envs that old code would not find here."""
    from benchmarks.either_flatland import public_names

    theirs, bare = set(under_4_2_6(site, "names")), set(public_names())
    with flatland_4_2():
        missing = sorted(theirs - set(public_names()))
    print(f"4.2.6 has {len(theirs):,}, of which 4.3.0 lacks {len(theirs - bare)}.", *missing)
    target("names that are not offered", len(missing), at_most=0)
