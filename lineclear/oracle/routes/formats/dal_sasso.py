"""The instances of Dal Sasso et al., 2021 and 2023, as tables or as JSON.

Each train has a route graph of its own. Each route has up to two conflict rows: the shorter length
goes with the routes that it excludes, and the longer with the routes that it fouls.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from lineclear.inputs.errors import InputError, brief, located
from lineclear.oracle.routes.formats.rows import CHANGES_OF_LENGTH, Row, by_name
from lineclear.oracle.routes.formats.tables import Table, expected_path, find_table, read_table
from lineclear.oracle.routes.model import Instance, Route, Train

_Sheets = Mapping[str, Sequence[Row]]
"""The rows of each table, under its key in the JSON form."""

_REQUIRED = {
    "trains": Table(
        "RawTrainSet",
        {"id": ["trainId"], "is_dummy": ["isDummy"], "initial_routes": ["initialRouteIdsCsv"]},
        {
            "final_routes": ["finalRouteIdsCsv", "finalRoute", "lastRouteIdsCsv"],
            "always_win_after_first_win": ["alwaysWinAfterFirstWinTrainIdsCsv"],
            "is_safe_place_bound": ["isSafePlaceBound"],
            "initial_multitrain_prev_trainid": ["initialMultitrainPrevTrainIdOpt"],
        },
    ),
    "routes": Table(
        "RawRouteSet",
        {"id": ["routeId"]},
        {
            "is_multi_train": ["isMultiTrain"],
            "is_unusable": ["isUnusable", "isUnusuable"],
            "is_no_meet_pass": ["isNoMeetPass"],
            "is_only_track_blocked": ["isOnlyTrackBlocked"],
        },
    ),
    "train_routes": Table(
        "RawTrainRouteSet",
        {
            "train": ["trainId"],
            "route": ["routeId"],
            "length": ["trainLength"],
            "is_black_hole": ["isBlackHole"],
            "next_routes": ["nextRouteIdCsv"],
        },
        {"is_potential_safe_place": ["isPotentialSafePlace"]},
    ),
    "conflicts": Table(
        "RawRouteIncompByLenSet",
        {"route": ["routeId"], "length": ["length"], "conflicts": ["incompRouteIdsCsv"]},
    ),
}
_OPTIONAL = {
    "train_exit_sequence_set": Table(
        "RawTrainExitSequenceSet", {"train_id_exit_sequence": ["trainIdExitSequenceCsv"]}
    ),
}
_IGNORED_FLAGS = (
    ("routes", "is_multi_train", "routes for several trains"),
    ("routes", "is_unusable", "unusable routes"),
    ("routes", "is_no_meet_pass", "bans on meeting and passing"),
    ("routes", "is_only_track_blocked", "blocked tracks"),
    ("trains", "is_safe_place_bound", "safe places"),
    ("train_routes", "is_potential_safe_place", "safe places"),
)
_IGNORED_LISTS = (
    ("trains", "final_routes", "final routes other than black holes"),
    ("trains", "always_win_after_first_win", "priorities"),
    ("train_exit_sequence_set", "train_id_exit_sequence", "exit sequences"),
)


def from_tables(given: Path) -> Instance:
    sheets = {}
    for key, table in {**_REQUIRED, **_OPTIONAL}.items():
        path = find_table(given, table)
        if path is None and key in _REQUIRED:
            raise InputError(f"{given}: the table {expected_path(given, table).name} is missing")
        sheets[key] = [] if path is None else read_table(path, table)
    return _instance(sheets, str(given))


def from_json(document: Row) -> Instance:
    document.require(*_REQUIRED)
    sheets = {key: document.rows(key) for key in (*_REQUIRED, *_OPTIONAL)}
    for key, table in _REQUIRED.items():
        for row in sheets[key]:
            row.require(*table.required)
    return _instance(sheets, document.place)


def _instance(sheets: _Sheets, source: str) -> Instance:
    route_rows = by_name(sheets["routes"], "id", "route")
    train_rows = by_name(sheets["trains"], "id", "train")
    if not train_rows:
        raise InputError(f"{source}: there are no trains")
    conflict_rows = _conflict_rows(sheets["conflicts"], route_rows)
    graphs = _graph_rows(sheets["train_routes"], train_rows, route_rows)
    real = {name: row for name, row in train_rows.items() if not row.flag("is_dummy")}
    reader = _TrainReader(route_rows, conflict_rows, train_rows, graphs)
    trains = [reader.train(name) for name in real]
    routes = [_route(name, conflict_rows.get(name, ()), route_rows) for name in route_rows]
    conflicts = [
        (name, other)
        for name, rows in conflict_rows.items()
        for other in rows[0].names("conflicts", route_rows)
    ]
    ignored = list(dict.fromkeys([*_ignored(sheets), *reader.ignored]))
    with located(source):
        return Instance(
            routes,
            trains,
            conflicts,
            self_conflicts=False,
            ignored=ignored,
            warnings=reader.warnings,
        )


def _graph_rows(
    rows: Sequence[Row], trains: Mapping[str, Row], routes: Mapping[str, Row]
) -> dict[str, list[Row]]:
    """Each train's rows. Those of dummies are checked too."""
    found: dict[str, list[Row]] = {name: [] for name in trains}
    for row in rows:
        found[row.name("train", trains, "train")].append(row)
        row.name("route", routes)
        row.names("next_routes", routes)
        row.length("length")
    return found


def _conflict_rows(rows: Sequence[Row], routes: Mapping[str, Row]) -> dict[str, list[Row]]:
    """Each route's one or two rows, the shorter length first."""
    found = defaultdict(list)
    for row in rows:
        name = row.name("route", routes)
        found[name].append(row)
        if len(found[name]) > 2:
            raise row.error(f"the route {brief(name)} has more than two conflict rows")
    return {name: sorted(own, key=lambda row: row.length("length")) for name, own in found.items()}


def _route(name: str, rows: Sequence[Row], known: Mapping[str, Row]) -> Route:
    if len(rows) < 2:
        return Route(name, rows[0].length("length") if rows else 0)
    shorter, longer = rows
    return Route(
        name,
        longer.length("length"),
        fouls=longer.names("conflicts", known),
        clear_length=shorter.length("length"),
    )


class _TrainReader:
    def __init__(
        self,
        routes: Mapping[str, Row],
        conflict_rows: Mapping[str, Sequence[Row]],
        trains: Mapping[str, Row],
        graphs: Mapping[str, Sequence[Row]],
    ) -> None:
        self._routes = routes
        self._conflict_rows = conflict_rows
        self._trains = trains
        self._graphs = graphs
        self.ignored: list[str] = []
        self.warnings: list[str] = []

    def train(self, name: str) -> Train:
        row = self._trains[name]
        own = by_name(self._graphs[name], "route", "route")
        if not own:
            raise row.error(f"the train {brief(name)} has no routes in the train route table")
        next_routes = {route: self._next_routes(route, own) for route in own}
        initial = row.names("initial_routes", self._routes)
        if not any(route in own for route in initial):
            raise row.error(f"the train {brief(name)} stands on none of its own routes")
        next_routes |= self._tail(row, initial, next_routes)
        final = [route for route, following in next_routes.items() if following is None]
        return Train(name, self._length(own), initial, final, next_routes, self._leader(row))

    def _next_routes(self, route: str, own: Mapping[str, Row]) -> tuple[str, ...] | None:
        row = own[route]
        following = row.names("next_routes")
        if row.flag("is_black_hole"):
            return None
        if route not in self._conflict_rows:
            raise row.error(f"the route {brief(route)} has no conflict row, and so no length")
        for ahead in following:
            if ahead not in own:
                raise row.error(f"the next route {brief(ahead)} has no row for this train")
        if not following:
            self.warnings.append(
                f"route {route} leads train {row.name('train')} nowhere, yet is no black hole; "
                "the verdict counts it as an exit"
            )
        return following or None

    def _tail(
        self, row: Row, initial: Sequence[str], graph: Mapping[str, Sequence[str] | None]
    ) -> dict[str, tuple[str]]:
        """Link up the initial routes that the train's own graph lacks: they lie under its tail."""
        missing = [route for route in initial if route not in graph]
        entered = {ahead for route in initial for ahead in graph.get(route) or ()}
        rear = next((route for route in initial if route in graph and route not in entered), None)
        tail = {}
        while missing:
            before = missing if len(missing) == 1 else self._leading_to(rear, missing)
            if rear is None or len(before) != 1:
                raise row.error(f"the order of the initial routes {brief(missing)} is not known")
            tail[before[0]] = (rear,)
            rear = before[0]
            missing.remove(rear)
        return tail

    def _leading_to(self, ahead: str | None, routes: Sequence[str]) -> list[str]:
        """Those of `routes` from which any train, even a dummy, goes on to `ahead`."""
        rows = (row for graph in self._graphs.values() for row in graph)
        leading = {row.name("route") for row in rows if ahead in row.names("next_routes")}
        return [route for route in routes if route in leading]

    def _length(self, own: Mapping[str, Row]) -> float:
        """Every row gives it, but that of a black hole is a placeholder."""
        inside = {
            row.length("length", may_be_zero=False)
            for row in own.values()
            if not row.flag("is_black_hole")
        }
        if len(inside) > 1:
            self.ignored.append(CHANGES_OF_LENGTH)
        return max(inside, default=1)

    def _leader(self, row: Row) -> str | None:
        key = "initial_multitrain_prev_trainid"
        leaders = row.names(key, self._trains, "train")
        if len(leaders) > 1:
            raise row.error(f"only one train can be directly in front, not {brief(leaders)}")
        return next((name for name in leaders if not self._trains[name].flag("is_dummy")), None)


def _ignored(sheets: _Sheets) -> Iterator[str]:
    for sheet, key, feature in _IGNORED_FLAGS:
        if any(row.flag(key) for row in sheets[sheet]):
            yield feature
    for sheet, key, feature in _IGNORED_LISTS:
        if any(row.names(key) for row in sheets[sheet]):
            yield feature
