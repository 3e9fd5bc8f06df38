"""How late each train can set out if the trains may take any order, on the same paths."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from lineclear.planning.timing.slack.gaps import Gaps
from lineclear.planning.timing.slack.journeys import Journey, Times
from lineclear.planning.timing.slack.kept_orders import KeptOrders
from lineclear.planning.timing.slack.order_encoding import OrderEncoding
from lineclear.solving.budget import Budget, OutOfBudgetError

_WORK_PER_EVENT = 4
_FIRST_TRY = 500_000
"""The work for one question to the solver. It grows from round to round."""


class LatestStart(NamedTuple):
    step: int
    """It is proven by `timetable`."""
    at_most: int
    """No later step works. The two differ only if the budget ran out."""
    timetable: Times
    """It leaves out the trains that never arrive, if they can stay off the map."""


def latest_starts(
    journeys: Mapping[int, Journey], times: Times, trains: Collection[int], budget: Budget
) -> dict[int, LatestStart]:
    """Each answer is for one of `trains` by itself. In `times` no train may be late."""
    running = {t: j for t, j in journeys.items() if j.arrives or j.begins_on_the_map}
    search = _Search(running, times, trains, budget)
    with suppress(OutOfBudgetError):
        search.fit_into_gaps()
        search.ask_the_solver()
    return search.starts


class _Search:
    def __init__(
        self, journeys: Mapping[int, Journey], times: Times, trains: Collection[int], budget: Budget
    ) -> None:
        self._journeys, self._times, self._budget = journeys, times, budget
        self.starts = {
            train: LatestStart(times[train][0], journeys[train].latest_alone()[0], times)
            for train in trains
        }

    def _open(self) -> list[int]:
        return [train for train, start in self.starts.items() if start.step < start.at_most]

    def _note(self, times: Times) -> None:
        for train, start in self.starts.items():
            if times[train][0] > start.step:
                self.starts[train] = LatestStart(times[train][0], start.at_most, times)

    def _orders_of(self, times: Times) -> KeptOrders:
        self._budget.charge(_WORK_PER_EVENT * sum(len(j.places) for j in self._journeys.values()))
        return KeptOrders(self._journeys, times)

    def fit_into_gaps(self) -> None:
        """Quick lower bounds: the others run as early as they can, or as late."""
        self._budget.require()
        orders = self._orders_of(self._times)
        latest = orders.latest(self._journeys)[0]
        self._note(latest)
        for times in (orders.earliest(), latest):
            gaps = Gaps(self._journeys, times, self._budget)
            for train in self._open():
                if fit := gaps.latest_fit(train, self.starts[train].step + 1):
                    self._note({**times, train: fit})

    def ask_the_solver(self) -> None:
        """A shorter delay never hurts, so bisection is right. Hard questions wait for last."""
        if self._open():
            encoding, work = OrderEncoding(self._journeys, self._budget), _FIRST_TRY
            while trains := self._open():
                for train in trains:
                    self._bisect(encoding, train, work)
                work *= 4

    def _bisect(self, encoding: OrderEncoding, train: int, work: int) -> None:
        guess = ceiling = self.starts[train].at_most
        while self.starts[train].step < ceiling:
            self._budget.require()
            times = None
            with suppress(OutOfBudgetError):
                if (times := encoding.timetable(train, guess, work)) is None:
                    self.starts[train] = self.starts[train]._replace(at_most=guess - 1)
            if times is None:
                ceiling = guess - 1
            else:
                self._note(self._orders_of(times).latest(self._journeys)[0])
                assert self.starts[train].step >= guess, "the solver's timetable does not hold"
            guess = (self.starts[train].step + ceiling + 1) // 2
