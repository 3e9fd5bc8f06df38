"""What recording, judging and auditing cost, and how the page copes with a large episode."""

import shutil
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median, quantiles
from time import process_time

import numpy as np

from benchmarks.runner import SkipError, cpu_time, header, line, part, target
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation import examine
from lineclear.evaluation.audit.page import listing_of, write_page
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recorder, Recording
from lineclear.policies.registry.entries import policy_of

POLICIES = ("shortest_path", "deadlock_avoidance")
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


def load_kernels():
    for policy in POLICIES:
        examine(record(2, policy, 0)[0])


@part
def overhead():
    """The CPU time of recording and judging, as shares of `env.step` in the same episodes."""
    load_kernels()
    header("policy", "test", "recording", "judging", "together")
    worst = 0
    for policy in POLICIES:
        for test, seeds in ((0, 10), (2, 10), (4, 3)):
            seconds = Counter()
            for seed in range(1, seeds + 1):
                recording, spent = record(test, policy, seed)
                with cpu_time() as judging:
                    judge(recording)
                seconds += spent + Counter(judge=judging.seconds)
            shares = [seconds[account] / seconds["step"] for account in ("record", "judge")]
            line(f"`{policy}`", test, *(f"{share:.1%}" for share in (*shares, sum(shares))))
            worst = max(worst, sum(shares))
    target("recording and judging, of env.step", worst, at_most=0.25)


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


@part
def large():
    """Audit 400 trains over 3,000 steps, and play the page in Chromium."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        raise SkipError("Chromium is not installed")
    load_kernels()
    header(
        "episode", "outcome", "audit", "of `env.step`", "page", "frame, median", "95th percentile"
    )
    audits, sizes, frames = [], [], []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser, path = playwright.chromium.launch(executable_path=chromium), Path(folder, "a.html")

        def measure_page(*cells):
            times = frame_times(browser, path)
            sizes.append(path.stat().st_size / 1e6)
            frames.append(median(times))
            slow = quantiles(times, n=20)[-1]
            line(*cells, f"{sizes[-1]:.2f} MB", f"{frames[-1]:.1f} ms", f"{slow:.1f} ms")

        for policy in POLICIES:
            recording, seconds = record(13, policy, 1, STEPS)
            with cpu_time() as spent:
                findings = examine(recording)
                write_page(path, policy, [listing_of(policy, findings)])
            audits.append(spent.seconds)
            cost = f"{spent.seconds:.1f} s", f"{spent.seconds / seconds['step']:.0%}"
            measure_page(f"`{policy}`", findings.judgement.outcome, *cost)
        findings = replace(findings, recording=restless(recording), deadlocks=(), stall=None)
        write_page(path, "restless", [listing_of("restless", findings)])
        measure_page("every train always moving", "", "", "")
    target("seconds for an audit", max(audits), at_most=60)
    target("megabytes of a page", max(sizes), at_most=10)
    target("milliseconds for a frame", max(frames), at_most=1000 / 60)
