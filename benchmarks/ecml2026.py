"""`lookahead` under the reward of the ECML 2026 competition, `rewards: ecml2026`."""

from statistics import mean

from benchmarks.playing import compile_kernels, drive, lookahead_on, pair
from benchmarks.runner import cpu_time, header, line, outside_data, part, peak_megabytes, target
from lineclear.envs import scenarios_of
from lineclear.policies import policy_of

SAMPLES = {
    "flatland/maps/level_0_scenario_1": (0.571, 0.571),
    "competitions/own/small-24": (0.655, None),
    "competitions/outside/level0-28": (0.514, 0.893),
    "competitions/outside/level4-90": (0.814, 0.914),
    "competitions/outside/level1-210": (0.287, 0.873),
    "competitions/outside/level2-532": (0.259, 0.765),
}
"""Earlier scores on seed 1: the heuristic's, and those of a prototype that skipped every stop."""


@part
def samples(heuristic: bool = False) -> None:
    """Six saved scenarios. `heuristic=True` plays the heuristic, in place of its known score."""
    compile_kernels()
    header("Scenario", "Trains", "`lookahead`", "Halts a train", "Heuristic", "Prototype", "CPU")
    leads, gains, dead = [], [], 0
    for name, (peer, prototype) in SAMPLES.items():
        entry = {"file": str(outside_data() / f"{name}.pkl"), "rewards": "ecml2026"}
        with cpu_time() as whole:
            (ours,) = lookahead_on(entry, [1])
        if heuristic:
            env = scenarios_of(entry)[0].build(1)
            peer = round(drive(env, policy_of("deadlock_avoidance").build(1)).score, 3)
        figures = pair([ours]), f"{ours.halts / ours.trains:.2f}", peer, prototype or ""
        line(f"`{name.rpartition('/')[2]}`", ours.trains, *figures, f"{whole.seconds:.0f} s")
        leads.append(round(ours.score, 3) - peer)
        gains += [ours.score - prototype] if prototype else []
        dead += not ours.live
    target("episodes that are dead", dead, at_most=0)
    target("least lead over the heuristic", min(leads), at_least=0)
    target("mean lead over the prototype", mean(gains), at_least=0.001)
    target("CPU seconds for 532 trains, Flatland included", whole.seconds, at_most=300)
    target("peak megabytes", peak_megabytes(), at_most=2000)
