"""How long `lineclear capacity` and `lineclear signals` take, start-up aside.

The real stations and the cases with answers are outside data. Times are CPU time, from reading the
files to the result.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.runner import (
    ROOT,
    cpu_time,
    header,
    line,
    outside_data,
    part,
    peak_megabytes,
    target,
)
from lineclear.planning import place_signals, verify_capacity
from lineclear.planning.capacity.effort import Effort
from lineclear.planning.capacity.files.stations import load_station
from lineclear.planning.capacity.files.usage import load_usage
from lineclear.planning.capacity.synthesis.from_scratch import Synthesis

REAL = ("kolbotn", "eidsvoll", "holmlia", "arna")
EXAMPLE = ROOT / "examples" / "capacity" / "station.railml"


def cases(kind):
    folder = outside_data() / "signals"
    return folder, json.loads((folder / "expected.json").read_text())[kind]


@part
def stations():
    """Verify each scenario of the four real stations."""
    folder, expected = cases("capacity")
    header("station", "scenarios", "most trains", "verdicts as expected", "slowest (s)")
    slowest = 0.0
    for name in REAL:
        rows = []
        for case in expected:
            if name in case["station"]:
                with cpu_time() as timing:
                    result = verify_capacity(folder / case["station"], folder / case["usage"])
                trains = len(result.scenario.movements)
                rows.append((trains, result.verdict == case["verdict"], timing.seconds))
        trains, right, seconds = zip(*rows, strict=True)
        line(name, len(rows), max(trains), sum(right), f"{max(seconds):.2f}")
        slowest = max(slowest, *seconds)
    target("slowest verification, in seconds", slowest, at_most=0.5)


@part
def synthesis():
    """Place the fewest signals on Kolbotn and Eidsvoll, with the verification of the new file."""
    folder, expected = cases("signals")
    header("station", "scenarios", "verdict", "signals", "proved least", "detectors", "seconds")
    seconds = {}
    for name in REAL[:2]:
        (case,) = (case for case in expected if name in case["station"])
        with cpu_time() as timing:
            result = place_signals(folder / case["station"], [folder / u for u in case["usages"]])
        seconds[name] = timing.seconds
        counts = len(result.signals), result.least, len(result.detectors)
        line(name, len(case["usages"]), result.verdict, *counts, f"{timing.seconds:.2f}")
    target("Kolbotn, in seconds", seconds["kolbotn"], at_most=2)
    target("Eidsvoll, in seconds", seconds["eidsvoll"], at_most=15)
    target("peak memory, in MB", peak_megabytes(), at_most=1024)


@part
def placement():
    """When two trains have finished overtaking, with 1 to 4 signals placed for that."""
    folder, expected = cases("placement")
    station = load_station(folder / expected[0]["station"])
    search = Synthesis(station, [load_usage(folder / expected[0]["usage"], station)], Effort(None))
    search.choose()
    header("signals", "finish (s)", "reference (s)")
    design, worst = search.design, 0.0
    for case in expected:
        while len(design.layout.signals) < case["signals"]:
            design = search.one_more(design)
        line(case["signals"], f"{design.cost:.2f}", case["finish_reached"])
        worst = max(worst, design.cost - case["finish_reached"])
    target("most seconds behind the reference", worst, at_most=0.02)


def traffic(kind, count, west, east, tight=20):
    """No two trains have the same length, so the planner cannot treat any as interchangeable."""
    text, timings = "", []
    for n in range(count):
        ends = (east, west) if kind == "crossing" and n % 2 else (west, east)
        text += f"vehicle v{n} length {100 + 5 * n} accel 1 brake 0.9 maxspeed 25\n"
        text += f"movement v{n} {{ visit #in{n} [{ends[0]}] visit #out{n} [{ends[1]}] }}\n"
        if n and kind == "crossing":
            timings += [f"in{n - 1} out{n}", f"in{n} out{n - 1}"]
        elif n and kind != "unordered":
            timings.append(f"out{n - 1} out{n} {200 if kind == 'headway' else tight}")
    return text + "".join(f"timing {each}\n" for each in timings)


@part
def trains(most=12, station="eidsvoll", tight=20):
    """How the time to verify grows with the trains, on Eidsvoll or with station=example."""
    file, ends = EXAMPLE, ("coast", "city")
    if station == "eidsvoll":
        file = outside_data() / "signals" / "outside" / "eidsvoll" / "station.railml"
        ends = "gardermobanen", "dovrebanen"
    kinds = ("unordered", "crossing", "headway", "tight headway")
    header("trains", *kinds)
    with tempfile.TemporaryDirectory() as folder:
        usage = Path(folder) / "traffic.usage"
        for count in range(2, most + 1, 2):
            cells = []
            for kind in kinds:
                usage.write_text(traffic(kind, count, *ends, tight))
                with cpu_time() as timing:
                    verdict = verify_capacity(file, usage).verdict
                cells.append(f"{timing.seconds:.2f} s, {verdict}")
            line(count, *cells)
    target("peak memory, in MB", peak_megabytes(), at_most=1024)
