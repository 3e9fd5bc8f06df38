"""Luteberget's JSON, in which each train lists its own routes. It may hold any number of trains."""

from lineclear.inputs.errors import brief, located
from lineclear.oracle.routes.formats.rows import CHANGES_OF_LENGTH, Row, by_name
from lineclear.oracle.routes.model import Instance, Route, Train

_LISTS = ("unconditional_conflicts", "allocation_conflicts", "next_routes")


def read(document: Row) -> Instance:
    train_rows = by_name(document.rows("trains"), "name", "train")
    graphs = {name: _route_rows(row) for name, row in train_rows.items()}
    trains = [_train(name, row, graphs[name]) for name, row in train_rows.items()]

    routes: dict[str, tuple[Route, list[str]]] = {}
    for graph in graphs.values():
        for name, row in graph.items():
            described = _route(name, row)
            if routes.setdefault(name, described) != described:
                raise row.error("an earlier train gives this route other lengths or conflicts")
    conflicts = [(name, other) for name, (_, others) in routes.items() for other in others]
    mentioned = {other for route, others in routes.values() for other in (*route.fouls, *others)}
    unused = sorted(mentioned - routes.keys())
    lengths_change = any(len(_lengths(graph)) > 1 for graph in graphs.values())
    with located(document.place):
        return Instance(
            [route for route, _ in routes.values()] + [Route(name, 0) for name in unused],
            trains,
            conflicts,
            self_conflicts=False,
            ignored=[CHANGES_OF_LENGTH] if lengths_change else (),
            warnings=[f"conflicts name routes that no train has: {brief(unused)}"]
            if unused
            else (),
        )


def _route_rows(train: Row) -> dict[str, Row]:
    train.require("routes", "initial_routes")
    return {
        name: Row.of(value, f"{train.place}, route {brief(name)}")
        for name, value in train.entries("routes").items()
    }


def _route(name: str, row: Row) -> tuple[Route, list[str]]:
    """The route, and those that it excludes."""
    route = Route(
        name,
        row.length("route_length"),
        fouls=sorted(row.names("allocation_conflicts")),
        clear_length=row.length("route_length_without_switch"),
    )
    return route, sorted(set(row.names("unconditional_conflicts")) - {name})


def _train(name: str, train: Row, graph: dict[str, Row]) -> Train:
    next_routes = {}
    for route, row in graph.items():
        row.require(*_LISTS)
        is_exit = row.get("next_routes") is None
        next_routes[route] = None if is_exit else row.names("next_routes", graph)
    initial = train.names("initial_routes", graph)
    if not initial:
        raise train.error("initial_routes is empty")
    final = [route for route, following in next_routes.items() if following is None]
    return Train(name, max(_lengths(graph)), initial, final, next_routes)


def _lengths(graph: dict[str, Row]) -> set[float]:
    """The train's lengths inside the model. That on an exit holds nothing back."""
    lengths = {route: row.length("train_length", may_be_zero=False) for route, row in graph.items()}
    inside = {lengths[route] for route, row in graph.items() if row.get("next_routes") is not None}
    return inside or set(lengths.values())
