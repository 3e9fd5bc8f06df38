"""Small instances, written as paths."""

from itertools import pairwise

from lineclear.oracle.routes import Instance, Route, Train


def train(name, *paths, length=1, holds=1, final=None, behind=None):
    """Paths are such as "a b c". The train starts on the first, and leaves at a route with `!`."""
    graph = {}
    for path in map(str.split, paths):
        for route in path:
            graph.setdefault(route, None if route.endswith("!") else [])
        for route, ahead in pairwise(path):
            graph[route].append(ahead)
    exits = [route for route, following in graph.items() if following is None]
    return Train(name, length, paths[0].split()[:holds], final or exits, graph, behind)


def sketch(*trains, routes=(), conflicts=(), self_conflicts=False):
    """Every route that is not among `routes` has length 1."""
    given = {route.name: route for route in routes}
    names = dict.fromkeys(name for each in trains for name in each.next_routes)
    return Instance(
        [given.get(name, Route(name, 1)) for name in names],
        trains,
        [tuple(pair.split()) for pair in conflicts],
        self_conflicts=self_conflicts,
    )
