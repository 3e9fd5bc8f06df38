"""Small random timing files, and the points at which a wrong region would show."""

import random
from fractions import Fraction
from math import prod

from lineclear.planning.timing.synthesis import solve_timing
from tests.planning.timing.brute_force import is_feasible, paths_of
from tests.planning.timing.files import line, pieces_of, problem_of

_DURATIONS = (0, 0, 1, 1, 2, 3, 5, "1/2", "p", "p + 1", "4 - p", "2*p", "q")


def random_file(seed):
    """Half are lines with loops and like trains, and half are tangles, which may have cycles."""
    rng = random.Random(seed)
    while True:
        file = (_random_line if seed % 2 else _random_tangle)(rng)
        ways = {train: [nodes for nodes, _ in paths_of(file, train)] for train in file["trains"]}
        if 0 < prod(map(len, ways.values())) <= 64:
            break
    file["parameters"] = {"p": rng.choice([{}, {"max": 6}, {"min": -2, "max": 9}]), "q": {}}
    file["constraints"] = _random_constraints(rng, ways)
    return file


def _random_line(rng):
    gaps = [[rng.choice(_DURATIONS)] * rng.choice([1, 1, 2]) for _ in range(rng.randint(1, 4))]
    stations = [number for number in range(1, len(gaps)) if rng.random() < 0.7]
    file = line(*gaps, crossing=rng.choice([0, 0, 1, 1, "p"]), stations=stations)
    file["trains"], train = {}, None
    for name in "xyz"[: rng.randint(2, 3)]:
        if train is None or rng.random() < 0.5:
            way = ["W", *(f"n{number}" for number in stations if rng.random() < 0.8), "E"]
            train = {"connection": way[:: rng.choice([1, -1])]}
            if rng.random() < 0.3:
                train["segments"] = {rng.choice(list(file["segments"])): rng.choice(_DURATIONS)}
        file["trains"][name] = train
    return file


def _random_tangle(rng):
    nodes = {name: {"boundary": []} for name in "ABC"[: rng.randint(2, 3)]}
    for number in range(rng.randint(1, 4)):
        crossing = rng.choice([0, 0, 1, 1, "p"])
        nodes[f"n{number}"] = {"sides": [[], []], "crossing": crossing, "station": number % 2 == 0}
    sides = [(n, side) for n, node in nodes.items() for side in node.get("sides") or node.values()]
    segments = {}
    for name, side in [*sides, *rng.sample(sides, 2)]:
        if not side or rng.random() < 0.3:
            segments[segment := f"s{len(segments)}"] = rng.choice(_DURATIONS)
            side.append(segment)
            rng.choice([other for node, other in sides if node != name]).append(segment)

    def crossings():
        near, far = nodes["n0"]["sides"]
        return [[rng.choice(near), rng.choice(far), rng.choice(_DURATIONS)]][: rng.randint(0, 1)]

    boundaries = [name for name in nodes if name.isupper()]
    trains, train = {}, None
    for name in "xyz"[: rng.randint(1, 3)]:
        if train is None or rng.random() < 0.7:
            start, end = rng.sample(boundaries, 2)
            calls = [node for node in nodes if node.islower() and rng.random() < 0.3]
            train = {
                "connection": [start, *rng.sample(calls, len(calls)), end][
                    : rng.choice([9, 9, -1])
                ],
                "segments": {s: rng.choice(_DURATIONS) for s in segments if rng.random() < 0.1},
                "crossings": crossings(),
            }
        trains[name] = train
    return {"segments": segments, "nodes": nodes, "crossings": crossings(), "trains": trains}


def _random_constraints(rng, ways):
    paths = {train: rng.choice(options) for train, options in ways.items()}

    def event(train=None):
        train = train or rng.choice(list(paths))
        return f"{rng.choice(['arrival', 'departure'])}({train}, {rng.choice(paths[train])})"

    def bound():
        return rng.choice([rng.randint(0, 12), "q", "p", "2*p", "q - 6", "p + q", "q/2 + 1"])

    constraints = [
        f"arrival({train}, {path[-1]}) <= {rng.choice(['q', 'q', 'q', 'q + 3', 20])}"
        for train, path in paths.items()
        if rng.random() < 0.85
    ]
    for _ in range(rng.choice([0, 1, 1, 2, 2, 3])):
        sign, train = rng.choice(["<", "<=", "==", ">=", ">=", ">=", ">"]), rng.choice(list(paths))
        forms = [
            f"{event()} {sign} {bound()}",
            f"departure({train}, {paths[train][0]}) {sign} {bound()}",
            f"{event()} {sign} {event()}",
            f"{event()} - {event()} {sign} {bound()}",
            f"wait({train}, {rng.choice(paths[train][1:-1] or paths[train])}) {sign} {bound()}",
        ]
        constraints.append(rng.choice(forms))
        if rng.random() < 0.3:  # the same for a like train, which keeps them alike
            twins = [other for other in paths if ways[other] == ways[train]]
            constraints.append(constraints[-1].replace(f"({train},", f"({rng.choice(twins)},"))
    return constraints


def telling_points(region, rng, most):
    """Points on the region's faces and corners, a hair to each side of them, and anywhere."""
    points = [{name: Fraction(rng.randint(-2, 60), 2) for name in "pq"} for _ in range(most // 3)]
    faces = [row.excess for piece in pieces_of(region, "pq") for row in piece]
    while faces and len(points) < most:
        face, other = rng.choice(faces), rng.choice(faces)
        name = rng.choice(face.terms)[0]
        free = "q" if name == "p" else "p"
        along = other - face * Fraction(other.factor(name), face.factor(name))
        value = Fraction(rng.randint(0, 24), 2)
        if along.terms and rng.random() < 0.6:
            value = Fraction(-along.constant, along.factor(free))
        on = Fraction(-face.fixed({free: value}).constant, face.factor(name))
        points += [{free: value, name: on + Fraction(step, 100)} for step in (-1, 0, 1)]
    return points


def disagreements(seed, most_points):
    """One random file's result, its answers at telling points, and those that are wrong."""
    file = random_file(seed)
    result = solve_timing(problem_of(**file), budget=None)
    written = result.to_dict()["region"]
    pieces = pieces_of(written, "pq")
    points = telling_points(written, random.Random(seed), most_points)
    answers = [any(all(row.holds_at(point) for row in p) for p in pieces) for point in points]
    wrong = [p for p, found in zip(points, answers, strict=True) if found != is_feasible(file, p)]
    return result, answers, wrong
