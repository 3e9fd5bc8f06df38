"""Pools and leads must never change a region. These files are too large for the brute force."""

import random

from lineclear.planning.timing import encoding
from lineclear.planning.timing.synthesis import solve_timing
from tests.planning.timing.files import line, means_the_same, problem_of


def like_trains(seed):
    """Three like trains and one that opposes them, with constraints that are nearly alike."""
    rng = random.Random(seed)
    loop = [rng.choice([[1, 1], [2, 2], [0, 0], [1, 2]]) for _ in range(2)]
    way = ["W", "n2", "E"]
    trains = {name: {"connection": way[:: -1 if name == "u" else 1]} for name in "xyzu"}

    def event(train):
        return f"{rng.choice(['arrival', 'departure'])}({train}, {rng.choice(way)})"

    constraints = [f"arrival({t}, E) <= J + {rng.choice([0, 0, 0, 2])}" for t in "xyz"]
    constraints.append("arrival(u, W) <= J")
    for _ in range(rng.randint(1, 2)):
        sign, other = rng.choice(["<", "<=", ">=", ">", "=="]), rng.choice("xyzu")
        form = rng.choice(
            [
                f"{event('@')} {sign} {rng.randint(0, 12)}",
                f"wait(@, n2) {sign} {rng.choice([1, 6, 12])}",
                f"{event('@')} - {event(other)} {sign} {rng.choice([0, 0, 4, -4])}",
            ]
        )
        constraints += [form.replace("@", t) for t in rng.sample("xyz", rng.randint(1, 3))]
    track = line(rng.randint(0, 3), *loop, 2, crossing=rng.choice([0, 1]), stations=[2])
    return problem_of(**track, parameters={"J": {}}, trains=trains, constraints=constraints)


def test_the_region_is_the_same_without_them(monkeypatch, seeds=range(20)):
    problems = [like_trains(seed) for seed in seeds]
    reduced = [solve_timing(problem, budget=None).region.to_list() for problem in problems]
    monkeypatch.setattr(encoding, "leads_in", lambda *_: ())
    monkeypatch.setattr(encoding, "pools_of", lambda problem: {s: (s,) for s in problem.segments})
    for problem, region in zip(problems, reduced, strict=True):
        plain = solve_timing(problem, budget=None).region.to_list()
        assert means_the_same(plain, region, "J"), problem.constraints
    assert sum(map(bool, reduced)) > len(reduced) // 3
