"""Seeded stations and scenarios that are small enough to search exhaustively."""

from tests.planning.capacity.sketches import (
    detector,
    limit,
    post,
    railml,
    signal,
    switch,
    track,
    usage,
)

SHAPES = {
    "line": [("main", 1500, "west", "east", {})],
    "loop": [
        ("main", 1600, "west", "east", {"w1": (400, "outgoing"), "w2": (1100, "incoming")}),
        ("side", 600, "w1:", "w2:", {}),
    ],
    "junction": [
        ("main", 1600, "west", "east", {"w1": (400, "outgoing"), "w2": (1100, "incoming")}),
        ("side", 700, "w2:", "w1:", {"w3": (300, "outgoing")}),
        ("branch", 500, "north", "w3:", {}),
    ],
    "balloon": [
        ("main", 1500, "west", "w1:", {"w1": (600, "outgoing"), "w2": (300, "incoming")}),
        ("branch", 400, "east", "w2:", {}),
    ],
    "ring": [
        ("main", 1500, "j:a", "j:b", {"w1": (300, "incoming"), "w2": (900, "outgoing")}),
        ("in", 300, "west", "w1:", {}),
        ("out", 300, "w2:", "east", {}),
    ],
}


def random_station(rng, shape, bare=False):
    tracks = []
    for name, length, begin, end, switches in SHAPES[shape]:
        objects = [switch(id, *where) for id, where in switches.items()]
        objects.append(post(f"p_{name}", rng.randrange(10, length, 10)))
        for _ in range(rng.randrange(3)):
            objects.append(limit(rng.randrange(length), rng.choice([8, 15, 30]), _direction(rng)))
        places = rng.sample(range(10, length, 10), 0 if bare else 2 + length // 300)
        for number, pos in enumerate(places):
            kind = {"type": rng.choice(["main", "combined"]), "sight": rng.choice([7, 100, 400])}
            is_signal = rng.random() < 0.75
            id = f"{name}{number}"
            objects.append(
                signal(id, pos, _direction(rng), **kind) if is_signal else detector(pos, id)
            )
        tracks.append(track(name, length, begin, end, *objects))
    return railml(*tracks)


def random_usage(rng, shape, trains, bounds=False):
    journeys = {
        "balloon": ["west west", "west east", "east west"],
        "ring": ["west east"],
        "junction": ["west east", "east west", "east north,west", "north east"],
    }.get(shape, ["west east", "west east", "east west"])
    posts = ",".join(f"p_{name}" for name, *_ in SHAPES[shape][:2])
    stops = ["", "", posts, f"{posts}:{rng.choice([0, 30])}"]
    movements = [rng.choice(journeys).replace(" ", f" {rng.choice(stops)} ") for _ in range(trains)]
    visits = [
        [f"{letter}{number}" for number in range(len(each.split()))]
        for letter, each in zip("abcdef", movements, strict=False)
    ]
    timings = []
    for _ in range(rng.randrange(1, trains + 1) if trains > 1 else 0):
        first, second = rng.sample(visits, 2)
        timings += rng.choice(
            [
                [f"{rng.choice(first)} {rng.choice(second)}"],
                [f"{first[0]} {second[-1]}", f"{second[0]} {first[-1]}"],
                [f"{first[0]} {second[0]}", f"{second[-1]} {first[-1]}"],
            ]
        )
    if bounds:
        timings = [f"{each} {rng.choice(['', 60, 150])}" for each in timings]
        own = rng.choice(visits)
        timings.append(f"{rng.choice(own[:-1])} {own[-1]} {rng.choice([100, 200])}")
    lengths = [rng.choice([60, 60, 180, 330]) for _ in range(trains)]
    return usage(*movements, timings=",".join(timings), length=lengths)


def _direction(rng):
    return rng.choice(["up", "down"])
