"""A slow, plain reference: breadth-first search over every state, with no reductions.

It reads only the fields of an instance, and calls none of the package's code.
"""

from collections import deque


def is_live(instance, names=None):
    """Whether the trains in `names`, or all of them, can finish. Initial routes are tail first."""
    rules = Rules(instance, names)
    start = tuple(rules.settle(train, tuple(train.initial), False) for train in rules.trains)
    seen, queue = {start}, deque([start])
    while queue:
        state = queue.popleft()
        if all(finished for _, finished, _ in state):
            return True
        for following in rules.following(state):
            if following not in seen:
                seen.add(following)
                queue.append(following)
    return False


class Rules:
    """A train's state is (held routes, has finished, the initial routes it has not released)."""

    def __init__(self, instance, names):
        self.instance = instance
        self.trains = [train for train in instance.trains if names is None or train.name in names]
        self.routes = {route.name: route for route in instance.routes}
        self.conflicts = {frozenset(pair) for pair in instance.conflicts}
        grouped = {part for parts in instance.elementary.values() for part in parts}
        self.units = [tuple(parts) for parts in instance.elementary.values()]
        self.units += [(name,) for name in self.routes if name not in grouped]
        self.behind = {train.name: train.behind for train in instance.trains}

    def span(self, routes):
        return sum(self.routes[route].length for route in routes)

    def settle(self, train, held, finished, original=None):
        finished = finished or any(route in train.final for route in held)
        original = held if original is None else original
        if train.next_routes.get(held[-1], self.routes[held[-1]].exit) is None:
            return (), finished, ()
        held = tuple(r for at, r in enumerate(held) if self.span(held[at + 1 :]) < train.length)
        return held, finished, tuple(route for route in original if route in held)

    def follows(self, train, head, unit):
        if head in train.next_routes:
            return unit[0] in train.next_routes[head]
        return self.routes[unit[0]].entry == self.routes[head].exit

    def following(self, state):
        for index, (train, (held, finished, original)) in enumerate(self.placed(state)):
            if not held or self.is_queued(train, held, original, state):
                continue
            for unit in self.units:
                if self.follows(train, held[-1], unit) and self.is_free(train, unit, state):
                    moved = self.settle(train, held + unit, finished, original)
                    yield (*state[:index], moved, *state[index + 1 :])

    def placed(self, state):
        return zip(self.trains, state, strict=True)

    def is_queued(self, train, held, original, state):
        leaders, name = set(), train.behind
        while name is not None:
            leaders.add(name)
            name = self.behind[name]
        return held[-1] in original and any(
            other.name in leaders and held[-1] in its_original
            for other, (_, _, its_original) in self.placed(state)
        )

    def is_free(self, train, unit, state):
        for other, (held, _, _) in self.placed(state):
            for at, name in enumerate(held):
                route = self.routes[name]
                clear = route.length if route.clear_length is None else route.clear_length
                fouling = self.span(held[at + 1 :]) < other.length - clear
                counts = other is not train or self.instance.self_conflicts
                for part in unit:
                    if part == name or (counts and frozenset((part, name)) in self.conflicts):
                        return False
                    if other is not train and fouling and part in route.fouls:
                        return False
        return True
