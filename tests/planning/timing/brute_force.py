"""Decide one point by trying every path and every order. It uses nothing of the package."""

import re
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import lcm

ORIGIN = "time 0"


def number(text, names):
    exact = re.sub(r"(?<![\w'])(\d+\.?\d*)", r"Fraction('\1')", str(text))
    return eval(exact, {"Fraction": Fraction}, names)


def is_feasible(file, values):
    for name, bounds in file["parameters"].items():
        if not bounds.get("min", 0) <= values[name] <= bounds.get("max", values[name]):
            return False
    durations = [node.get("crossing", 0) for node in file["nodes"].values()]
    for owner in (file, *file["trains"].values()):
        durations += [*owner.get("segments", {}).values()]
        durations += [crossing[2] for crossing in owner.get("crossings", [])]
    if any(number(duration, values) < 0 for duration in durations):
        return False
    limits, named = limits_of(file, values)
    options = [
        [
            journey(file, train, nodes, segments, values)
            for nodes, segments in paths_of(file, train)
            if all(node in nodes for who, node in named if who == train)
        ]
        for train in file["trains"]
    ]
    return any(can_be_ordered(limits, journeys) for journeys in product(*options))


def paths_of(file, train):
    connection = file["trains"][train]["connection"]

    def extend(nodes, segments, onward):
        for segment, (name, node) in product(onward, file["nodes"].items()):
            sides = node.get("sides") or [node["boundary"]]
            if name in nodes or not any(segment in side for side in sides):
                continue
            if len(sides) == 2:
                yield from extend([*nodes, name], [*segments, segment], sides[segment in sides[0]])
            elif [n for n in (*nodes, name) if n in connection] == connection:
                yield [*nodes, name], [*segments, segment]

    return extend(connection[:1], [], file["nodes"][connection[0]]["boundary"])


def limits_of(file, values):
    """Rows `(a, b, gap, strict)` for "b is at least gap after a", and the visits that are named."""
    limits, named = [], set()
    for text in file["constraints"]:
        text = re.sub(r"wait(\(.*?\))", r"(departure\1 - arrival\1)", text)
        events = sorted(set(re.findall(r"(arrival|departure)\((\w+), (\w+)\)", text)))
        named |= {event[1:] for event in events}
        names = {"_".join(event): 0 for event in events} | values
        text = re.sub(r"(\w+)\((\w+), (\w+)\)", r"\1_\2_\3", text)
        left, sign, right = re.split("([<>=]=?)", text)
        for big, small in {"<": [(right, left)], ">": [(left, right)]}.get(
            sign[0], [(left, right), (right, left)]
        ):
            excess = f"{big.strip()} - ({small})"
            base = number(excess, names)
            by_factor = {number(excess, names | {"_".join(e): 1}) - base: e for e in events}
            ends = by_factor.get(-1, ORIGIN), by_factor.get(1, ORIGIN)
            limits.append((*ends, -base, "=" not in sign))
    return limits, named


def journey(file, train, nodes, segments, values):
    """The train's limits, its events in their order, and how it holds each segment."""
    own = file["trains"][train]
    events = [(kind, train, node) for node in nodes for kind in ("arrival", "departure")]
    limits = [(ORIGIN, events[0], 0, False)]
    for index in range(len(events) - 1):
        place, may_wait, times = index // 2, False, [0]
        if index % 2:
            times = [owner.get("segments", {}).get(segments[place], 0) for owner in (file, own)]
        elif 0 < place < len(segments):
            node, pair = file["nodes"][nodes[place]], set(segments[place - 1 : place + 1])
            usual, mine = (
                [time for *ends, time in owner.get("crossings", []) if set(ends) == pair]
                for owner in (file, own)
            )
            times = (usual or [node.get("crossing", 0)]) + mine
            may_wait = node.get("station") and nodes[place] in own["connection"]
        time = max(number(time, values) for time in times)
        limits.append((events[index], events[index + 1], time, False))
        if not may_wait:
            limits.append((events[index + 1], events[index], -time, False))
    holds = [(segment, events[2 * n], events[2 * n + 3]) for n, segment in enumerate(segments)]
    return limits, events, holds


def can_be_ordered(limits, journeys):
    limits = limits + [row for rows, _, _ in journeys for row in rows]
    sequence = [(a, b, 1, False) for _, e, _ in journeys for a, b in pairwise(e)]
    holds = [hold for _, _, held in journeys for hold in held]
    rivals = [(a, b) for a, b in combinations(holds, 2) if a[0] == b[0]]

    def search(limits, sequence, rivals):
        if not (is_consistent(sequence) and is_consistent(limits)):
            return False
        return not rivals or any(
            search(
                [*limits, (first[2], second[1], 0, False)],
                [*sequence, (first[2], second[1], 1, False)],
                rivals[1:],
            )
            for first, second in (rivals[0], rivals[0][::-1])
        )

    return search(limits, sequence, rivals)


def is_consistent(rows):
    """Bellman and Ford in whole numbers, where no cycle has 1,000 strict rows."""
    scale = 1000 * lcm(*(gap.denominator for _, _, gap, _ in rows))
    rows = [(a, b, int(gap * scale) + strict) for a, b, gap, strict in rows]
    times = {event: 0 for row in rows for event in row[:2]}
    for _ in range(len(times) + 1):
        changed = False
        for a, b, gap in rows:
            if times[b] < times[a] + gap:
                times[b], changed = times[a] + gap, True
        if not changed:
            return True
    return False
