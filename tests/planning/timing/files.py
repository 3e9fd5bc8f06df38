"""Timing files written as Python values, and regions compared by meaning."""

import json
from pathlib import Path

from lineclear.planning.timing.expressions import Names, parse_constraint
from lineclear.planning.timing.file_format import load_timing
from lineclear.planning.timing.simplification import Geometry
from lineclear.solving.budget import Budget
from lineclear.solving.linear import Inequality

CASES = Path(__file__).parent / "cases"


def text_of(**content):
    return json.dumps({"format": "lineclear-timing", "version": 1, **content}, indent=1)


def problem_of(**content):
    return load_timing("case.yaml", text=text_of(**content))


def line(*segments, crossing=0, stations=(), **content):
    """W, n1, n2, ..., E in a row. A segment is a time, or a list of the times of parallel ones.

    The segments after node `i` are called `a<i>`, `b<i>`, ...
    """
    gaps = [
        dict(zip((f"{letter}{number}" for letter in "abcdefghij"), times, strict=False))
        for number, times in enumerate(s if isinstance(s, list) else [s] for s in segments)
    ]
    nodes = {"W": {"boundary": list(gaps[0])}, "E": {"boundary": list(gaps[-1])}}
    for number in range(1, len(gaps)):
        nodes[f"n{number}"] = {
            "sides": [list(gaps[number - 1]), list(gaps[number])],
            "crossing": crossing,
            "station": number in stations,
        }
    times = {name: time for gap in gaps for name, time in gap.items()}
    return {"segments": times, "nodes": nodes, **content}


def corridor(loops, trains, ordered=True):
    """A single line with a station in each passing loop, and trains from both ends by turns."""
    lengths = [(6, 9, 5, 7, 8, 4, 10)[number % 7] for number in range(loops + 1)]
    segments = [lengths[0], *(gap for time in lengths[1:] for gap in ([2, 2], [2, 2], time))]
    stations = range(2, 3 * loops, 3)
    way = ["W", *(f"n{number}" for number in stations), "E"]
    ways = {f"t{number}": way[:: -1 if number % 2 else 1] for number in range(trains)}
    constraints = [f"arrival({name}, {way[-1]}) <= J" for name, way in ways.items()]
    if ordered:
        starts = [f"departure({name}, {way[0]})" for name, way in ways.items()]
        constraints += [f"{a} <= {b}" for a, b in zip(starts, starts[2:], strict=False)]
    return line(
        *segments,
        crossing=1,
        stations=stations,
        parameters={"J": {}},
        trains={name: {"connection": way} for name, way in ways.items()},
        constraints=constraints,
    )


def pieces_of(written, parameters):
    return [
        tuple(
            Inequality(limit.most, limit.strict)
            for comparison in piece
            for limit in parse_constraint(comparison, Names(parameters)).limits
        )
        for piece in written
    ]


def means_the_same(first, second, parameters):
    """For two regions as `--json` writes them."""
    geometry, unions = Geometry(Budget(None)), [pieces_of(r, parameters) for r in (first, second)]
    return all(geometry.is_within(p, other) for one, other in (unions, unions[::-1]) for p in one)
