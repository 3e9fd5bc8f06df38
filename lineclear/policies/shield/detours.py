"""Lead waiting trains on where the way is clear, round the oncoming traffic if need be."""

from collections.abc import Collection, Iterable

from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.policies.shield.forecast import Forecast, forecast_of, is_clear, rails_of
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.route_search import Route, best_route
from lineclear.policies.shield.steering import Steering
from lineclear.policies.shield.traffic import Traffic
from lineclear.policies.shield.waits import Waits

_DELAY_BEHIND_A_STANDING_TRAIN = 2
"""In cells, as the route search counts."""
_STEPS_FOR_A_CELL = 4
"""The rate at which the steps of a breakdown are turned into cells."""


class Detours:
    """Keeps the routes along which trains are led. The policy has a train back at its route's end.

    Attributes:
        count: How many routes have left the shortest path.
    """

    def __init__(
        self, fleet: Fleet, move_filter: MoveFilter, steering: Steering, waits: Waits, patience: int
    ) -> None:
        self._filter, self._steering, self._waits = move_filter, steering, waits
        self._rails, self._patience = rails_of(fleet), patience
        self._routes: dict[int, list[int]] = {}
        self._led_before: set[int] = set()
        self._attempting: list[int] = []
        self.count = 0

    def begin(self, traffic: Traffic) -> None:
        """Start a step, and drop the routes that are over, left or blocked."""
        self._traffic, self._attempting = traffic, []
        self._known_forecast: Forecast | None = None
        for train, route in list(self._routes.items()):
            if traffic.nodes[train] == route[0]:
                del route[0]
            is_on_it = route and train in traffic.on_map and route[0] in traffic.ways_on(train)
            is_blocked = self._has_waited_another(train, 2 * self._patience)
            if not is_on_it or is_blocked or self._steering.is_circling:
                del self._routes[train]

    def take_on_waiting_trains(self) -> None:
        """Give a clear route to each that has waited, or was led just now and is left standing."""
        traffic, attempts, steps = self._traffic, self._filter.attempts, self._waits.steps
        stopped = (t for t in self._led_before if traffic.trains[t].phase is Phase.STOPPED)
        due = steps.keys() | set(stopped)
        for train in sorted(due - self._routes.keys() - traffic.must_wait):
            is_left = train in self._led_before and train not in attempts
            if is_left or self._has_waited_another(train, self._patience):
                route = self._clear_route(train, leaving=attempts.keys())
                if route is not None:
                    self._take_on(train, route)
        self._led_before = (self._led_before - due) | self._routes.keys()

    def attempt(self) -> None:
        """Put the next move of each route in place of the policy's attempt."""
        move_filter = self._filter
        for train, route in list(self._routes.items()):
            if train in self._traffic.must_wait or train in move_filter.planned.moves:
                continue
            if not self._steering.is_ready(train, route[0]):
                move_filter.withdraw([train])
                self._steering.cross_cell(train, route[0])
            elif not is_clear(self._rails, self._forecast(), train, route):
                del self._routes[train]
            elif move_filter.attempts.get(train) != route[0]:
                move_filter.attempts[train] = route[0]
                self._attempting.append(train)

    def settle(self) -> None:
        """Make the attempts that have been admitted, and hold the other trains."""
        for train in self._attempting:
            if train in self._filter.planned.moves:
                self._steering.make_move(train)
            elif train in self._filter.attempts:
                self._filter.hold(train)

    def free(self, stalled: Iterable[int]) -> None:
        """Start each of the `stalled` trains that has a clear route and a safe move along it."""
        moves = self._filter.planned.moves
        standing = [train for train in stalled if train not in moves and self._steering.may_ask]
        leaving = moves.keys() | standing
        routes = {t: route for t in standing if (route := self._clear_route(t, leaving))}
        for train in self._steering.steer({t: route.nodes[0] for t, route in routes.items()}):
            if routes[train].is_detour and train not in self._routes:
                self._take_on(train, routes[train])

    def _has_waited_another(self, train: int, period: int) -> bool:
        steps = self._waits.steps.get(train, 0)
        return steps > 0 and steps % period == 0

    def _clear_route(self, train: int, leaving: Collection[int]) -> Route | None:
        traffic = self._traffic
        if not any(traffic.is_vacated(node, leaving) for node in traffic.ways_on(train)):
            return None
        forecast = self._forecast()
        route = best_route(self._rails, forecast, train, self._waits.steps.get(train, 0))
        is_open = route.nodes and traffic.is_vacated(route.nodes[0], leaving)
        return route if is_open and is_clear(self._rails, forecast, train, route.nodes) else None

    def _take_on(self, train: int, route: Route) -> None:
        self._routes[train] = route.nodes
        if route.is_detour:
            self._known_forecast = None
            self.count += 1

    def _forecast(self) -> Forecast:
        if self._known_forecast is None:
            traffic, steps = self._traffic, self._waits.steps
            delays = {
                t: _DELAY_BEHIND_A_STANDING_TRAIN for t in steps if steps[t] >= self._patience
            }
            for train in traffic.must_wait:
                delays[train] = 1 + traffic.trains[train].malfunction // _STEPS_FOR_A_CELL
            self._known_forecast = forecast_of(self._rails, traffic.nodes, delays, self._routes)
        return self._known_forecast
