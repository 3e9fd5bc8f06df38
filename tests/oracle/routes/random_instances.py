"""Seeded random instances of four kinds, small enough to search exhaustively."""

import random
from itertools import pairwise

from lineclear.oracle.routes import Instance, Route, Train


def random_instance(kind, seed):
    return KINDS[kind](random.Random(f"{kind} {seed}"))


def railway(rng, ring):
    """The paper's model: a line or a ring of sections, each of one or two two-way tracks."""
    sections = rng.randint(3, 5)
    routes, conflicts, elementary = [], [], {}
    for section in range(sections):
        for track in range(rng.choice((1, 2, 2))):
            lengths = [rng.randint(1, 4) for _ in range(rng.choice((1, 1, 2)))]
            for heading, ends in (("e", (section, section + 1)), ("w", (section + 1, section))):
                name = f"{heading}{section}.{track}"
                entry, exit_ = (_signal(heading, end, sections, ring) for end in ends)
                joints = [entry, exit_] if len(lengths) == 1 else [entry, f"{name} joint", exit_]
                pieces = list(enumerate(lengths))[:: 1 if heading == "e" else -1]
                elementary[name] = [f"{name}/{piece}" for piece, _ in pieces]
                for (piece, length), (start, end) in zip(pieces, pairwise(joints), strict=True):
                    routes.append(Route(f"{name}/{piece}", length, start, end))
            place = f"{section}.{track}"
            conflicts += [(f"e{place}/{at}", f"w{place}/{at}") for at in range(len(lengths))]
    for heading in "ew" if ring else "":
        signal = _signal(heading, rng.randrange(sections), sections, ring)
        routes.append(Route(f"{heading} out", 1, signal, None))
    names = [route.name for route in routes]
    conflicts += [
        pair for pair in _pairs(rng, names, rng.randint(0, 2)) if pair[0][:4] != pair[1][:4]
    ]

    exits = [route.name for route in routes if route.exit is None]
    starts = [parts for parts in elementary.values() if parts[-1] not in exits]
    trains = []
    for initial in rng.sample(starts, min(len(starts), rng.randint(2, 3 if ring else 4))):
        same_way = [name for name in names if name[0] == initial[0][0]]
        final = [name for name in same_way if name in exits]
        if rng.random() < 0.25:
            final = rng.sample(same_way, 2)
        trains.append(Train(f"T{len(trains)}", rng.randint(1, 5), initial, final))
    return Instance(routes, trains, conflicts, elementary)


def _signal(heading, place, sections, ring):
    if ring:
        return f"{heading}{place % sections}"
    return f"{heading}{place}" if 0 < place < sections else None


def tangle(rng, loops):
    """The published model, with no regard for geometry: own graphs, fouling, queues, overlaps."""
    names = [f"r{number}" for number in range(rng.randint(6, 12))]
    fouling = rng.choice((0, 1, 2, 4))
    routes = []
    for name in names:
        length = rng.randint(1 if loops else 0, 3)
        fouls = rng.sample(names, rng.randint(0, fouling))
        routes.append(Route(name, length, fouls=fouls, clear_length=rng.randint(0, length)))
    trains = []
    for number in range(rng.randint(2, 3 if loops else 4)):
        trains.append(_tangled_train(rng, f"T{number}", names, trains, loops))
    conflicts = _pairs(rng, names, rng.randint(0, 3))
    rng.shuffle(trains)
    return Instance(routes, trains, conflicts, self_conflicts=rng.random() < 0.3)


def _tangled_train(rng, name, names, earlier, loops):
    path = rng.sample(names, rng.randint(4, 6))
    standing = rng.choice((1, 1, 2))
    leader = rng.choice(earlier) if earlier and rng.random() < 0.25 else None
    if leader:
        shared = rng.choice(leader.initial)
        path = [route for route in path if route != shared]
        path.insert(standing - 1, shared)
    graph = {route: [ahead] for route, ahead in pairwise(path)}
    for _ in range(rng.randint(0, 3)):
        at = rng.randrange(len(path) - 1)
        graph[path[at]].append(rng.choice(path if loops else path[at + 1 :]))
    graph[path[-1]] = None if rng.random() < 0.8 else rng.sample(path, 1 if loops else 0)
    final = [path[-1] if rng.random() < 0.85 else rng.choice(path)]
    return Train(name, rng.randint(1, 4), path[:standing], final, graph, leader and leader.name)


def _pairs(rng, names, count):
    return [tuple(rng.sample(names, 2)) for _ in range(count)]


KINDS = {
    "line": lambda rng: railway(rng, ring=False),
    "ring": lambda rng: railway(rng, ring=True),
    "tangle": lambda rng: tangle(rng, loops=False),
    "looped tangle": lambda rng: tangle(rng, loops=True),
}
