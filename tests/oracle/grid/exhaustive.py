"""Random tiny states, and a plain exhaustive search that shares nothing with the oracle."""

from lineclear import State, Track, Train
from lineclear.railway.glyphs import CODES
from lineclear.railway.track import Arrivals

STEPS = ((-1, 0), (0, 1), (1, 0), (0, -1))


def random_state(rng, most_trains=7):
    """A grid of up to 12 cells, each of any kind that fits its neighbours."""
    shape = rng.choice([(2, 2), (2, 3), (2, 4), (2, 5), (3, 3), (3, 4), (3, 4), (2, 6)])
    return _with_trains(random_track(rng, *shape), rng, most_trains)


def random_track(rng, height, width):
    density = rng.choice([0.65, 0.8, 0.95])
    sides = {(row, column): set() for row in range(height) for column in range(width)}
    for row, column in sides:
        for way in (1, 2):
            beyond = row + STEPS[way][0], column + STEPS[way][1]
            if beyond in sides and rng.random() < density:
                sides[row, column].add(way)
                sides[beyond].add((way + 2) % 4)
    grid = [
        [rng.choice(_codes_opening_to(sides[row, column])) for column in range(width)]
        for row in range(height)
    ]
    crossings = [cell for cell in sides if grid[cell[0]][cell[1]] == CODES["┼"]]
    return Track(grid, [cell for cell in crossings if rng.random() < 0.7])


def odd_state(rng, most_trains=6):
    """A grid that loads but that no generator makes.

    It has one-way track, three-way switches, exits that lead nowhere, and level-free marks on any
    kind of cell.
    """
    shape = rng.choice([(2, 2), (2, 3), (2, 4), (3, 3)])
    return _with_trains(odd_track(rng, *shape), rng, most_trains)


def odd_track(rng, height, width):
    density, marked = rng.choice([0.35, 0.5, 0.7]), rng.choice([0, 0.2, 0.6])
    grid = [
        [sum((rng.random() < density) << bit for bit in range(16)) for _ in range(width)]
        for _ in range(height)
    ]
    cells = [(row, column) for row in range(height) for column in range(width)]
    return Track(grid, [cell for cell in cells if rng.random() < marked])


def narrowed(state, rng):
    """The state with most targets counting only at one or two positions, in any cells."""
    trains = []
    for train in state.trains:
        others = [at for at in state.track.nodes if at != (train.cell, train.heading)]
        positions = [at for at in others if at[0] == train.target][:: rng.choice([1, -1])][:1]
        positions += rng.sample(others, rng.random() < 0.3 or not positions)
        trains.append(train._replace(target=Arrivals(positions)) if rng.random() < 0.7 else train)
    return State(state.track, trains)


def _is_home(position, target):
    return position in target.positions if type(target) is Arrivals else position[0] == target


def _with_trains(track, rng, most_trains):
    cells = {(row, column) for row in range(track.height) for column in range(track.width)}
    positions = list(track.nodes)
    rng.shuffle(positions)
    wanted = rng.randint(3, most_trains)
    plain_pairs = rng.random() < 0.15  # otherwise nearly every core would be a pair
    trains = {}
    for position in positions:
        reachable = reachable_cells(track, position) if rng.random() < 0.98 else cells
        targets = sorted(reachable - {position[0]})
        if targets and len(trains) < wanted and _held(track, position) not in trains:
            train = Train(len(trains), *position, rng.choice(targets))
            if plain_pairs or all(is_live(State(track, [train, old])) for old in trains.values()):
                trains[_held(track, position)] = train
    return State(track, trains.values())


def _codes_opening_to(sides):
    return [
        code
        for code in CODES.values()
        if {way for way in range(4) if code & (0x8888 >> way)} == sides
    ]


def reachable_cells(track, position):
    seen, stack = {position}, [position]
    while stack:
        fresh = set(_ways_on(track, stack.pop())) - seen
        seen |= fresh
        stack += fresh
    return {cell for cell, _ in seen}


def _ways_on(track, position):
    """A train turns back only where that is its one exit, and never runs off the track."""
    (row, column), heading = position
    code = track.grid.item(row, column)
    exits = [way for way in range(4) if code >> (15 - 4 * heading - way) & 1]
    ahead = [
        ((row + STEPS[way][0], column + STEPS[way][1]), way)
        for way in exits
        if way != (heading + 2) % 4 or len(exits) == 1
    ]
    return [position for position in ahead if position in track.nodes]


def _held(track, position):
    cell, heading = position
    return cell, heading % 2 if cell in track.level_free else None


def is_live(state, routes=None):
    """Visit every reachable state, with no reductions.

    Any set of simultaneous moves splits into single moves and rotations, so only those are tried.
    A train on a route carries the rest of that route in place of its choices.
    """
    track, routes = state.track, routes or {}
    ways = {position: _ways_on(track, position) for position in track.nodes}
    held = {position: _held(track, position) for position in track.nodes}

    def steps(trains, holders, chain):
        position, target, route = mover = chain[-1][0]
        for ahead in ways[position] if route is None else route[:1]:
            moves = [*chain[:-1], (mover, (ahead, target, route and route[1:]))]
            holder = holders.get(held[ahead])
            if (holder is None and len(moves) == 1) or (holder == chain[0][0] and len(moves) > 2):
                moved = {new for _, new in moves if not _is_home(*new[:2])}
                yield trains.difference(old for old, _ in moves) | moved
            elif holder is not None and all(holder != old for old, _ in moves):
                yield from steps(trains, holders, [*moves, (holder, None)])

    start = frozenset(
        ((train.cell, train.heading), train.target, routes.get(train.id)) for train in state.trains
    )
    seen, queues = {start}, [[] for _ in range(len(start))] + [[start]]
    while not queues[0] and any(queues):
        trains = next(queue for queue in queues if queue).pop()
        holders = {held[train[0]]: train for train in trains}
        for train in trains:
            for reached in steps(trains, holders, [(train, None)]):
                if reached not in seen:
                    seen.add(reached)
                    queues[len(reached)].append(reached)
    return bool(queues[0])
