"""What recording, judging and auditing cost, and how the page copes with a large episode.

    python benchmarks/audit.py [overhead] [large]

`overhead` compares the CPU time of Recorder and `judge` with that of `env.step` in the same
episodes. `large` plays 400 trains for 3,000 steps, audits them, and plays the page in Chromium.
It exits with 1 if a target is missed.
"""

import shutil
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median, quantiles
from time import process_time

import numpy as np

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation import examine
from lineclear.evaluation.audit.page import listing_of, write_page
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recorder, Recording
from lineclear.policies.registry.entries import policy_of

POLICIES = ("shortest_path", "deadlock_avoidance")
MOST_OVERHEAD, MOST_BYTES, MOST_FRAME_MS, MOST_SECONDS = 0.25, 10_000_000, 1000 / 60, 60
STEPS = 3000
FRAMES = 120


def record(test, policy, seed, horizon=None):
    """The recording, and the CPU seconds of `env.step` and of the recorder."""
    env = scenarios_of(f"flatland3/{test}")[0].build(seed)
    env._max_episode_steps = horizon or env._max_episode_steps
    player, handles, seconds = policy_of(policy).build(seed), env.get_agent_handles(), Counter()

    def timed(account, function, *arguments):
        start = process_time()
        result = function(*arguments)
        seconds[account] += process_time() - start
        return result

    recorder = timed("record", Recorder, env)
    while not env.dones["__all__"]:
        actions = player.act_many(handles, observations=[env] * len(handles))
        timed("step", env.step, actions)
        timed("record", recorder.record, actions)
    clear_caches()
    return timed("record", recorder.finish), seconds


def overhead():
    print("| policy | test | recording | judging | together |\n|---|--:|--:|--:|--:|")
    met = True
    for policy in POLICIES:
        for test, seeds in ((0, 10), (2, 10), (4, 3)):
            seconds = Counter()
            for seed in range(1, seeds + 1):
                recording, spent = record(test, policy, seed)
                start = process_time()
                judge(recording)
                seconds += spent + Counter(judge=process_time() - start)
            shares = [seconds[account] / seconds["step"] for account in ("record", "judge")]
            cells = " | ".join(f"{share:.1%}" for share in (*shares, sum(shares)))
            print(f"| `{policy}` | {test} | {cells} |", flush=True)
            met &= sum(shares) < MOST_OVERHEAD
    return met


def restless(recording):
    """The page's worst case: on the same map, every train wanders at random in every step.

    The trains pass through each other, so this can be drawn but not judged.
    """
    track, random = recording.track, np.random.default_rng(1)
    ways = (track.successors >= 0).sum(axis=1)
    nodes = [np.array([service.start for service in recording.services], dtype=np.int32)]
    for _ in range(recording.steps):
        nodes.append(track.successors[nodes[-1], random.integers(ways[nodes[-1]])])
    return Recording(
        track, recording.services, np.array(nodes), recording.broken, recording.actions
    )


def frame_times(browser, path):
    """Milliseconds of the page's thread for each frame, playing the whole map from mid-episode."""
    page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    page.goto(path.as_uri())
    page.wait_for_selector("#clock:not(:empty)")
    page.fill("#scrub", str(STEPS // 3))
    page.keyboard.press("0")
    page.keyboard.press(" ")
    metrics = page.context.new_cdp_session(page)
    metrics.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent():
        page.evaluate("new Promise(requestAnimationFrame)")
        values = {m["name"]: m["value"] for m in metrics.send("Performance.getMetrics")["metrics"]}
        return 1000 * values["TaskDuration"], page.evaluate("frames")

    page.evaluate(
        "window.frames = 0; (function count() { frames++; requestAnimationFrame(count) })()"
    )
    samples = np.diff([spent() for _ in range(FRAMES + 1)], axis=0)
    page.close()
    return [milliseconds / frames for milliseconds, frames in samples]


def large():
    from playwright.sync_api import sync_playwright

    print("| episode | outcome | audit | of `env.step` | page | frame, median | 95th percentile |")
    print("|---|---|--:|--:|--:|--:|--:|")
    met = True
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def show(name, findings):
            path = Path(folder, "audit.html")
            write_page(path, name, [listing_of(name, findings)])
            return path

        def row(cells, path):
            size, times = path.stat().st_size, frame_times(browser, path)
            frames = f"{median(times):.1f} ms | {quantiles(times, n=20)[-1]:.1f} ms"
            print(f"| {cells} | {size / 1e6:.2f} MB | {frames} |", flush=True)
            return size < MOST_BYTES and median(times) < MOST_FRAME_MS

        for policy in POLICIES:
            recording, seconds = record(13, policy, 1, STEPS)
            start = process_time()
            findings = examine(recording)
            path, spent = show(policy, findings), process_time() - start
            outcome = findings.judgement.outcome
            met &= row(
                f"`{policy}` | {outcome} | {spent:.1f} s | {spent / seconds['step']:.0%}", path
            )
            met &= spent < MOST_SECONDS
        findings = replace(findings, recording=restless(recording), deadlocks=(), stall=None)
        met &= row("every train always moving | | | ", show("restless", findings))
    return met


if __name__ == "__main__":
    for policy in POLICIES:  # load the compiled kernels
        examine(record(2, policy, 0)[0])
    parts = [{"overhead": overhead, "large": large}[name] for name in sys.argv[1:]]
    results = [part() for part in parts or (overhead, large)]
    sys.exit(0 if all(results) else 1)
