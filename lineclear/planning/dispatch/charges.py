"""One train's price as clauses: its ending, with what it pays on the way for halts and stops."""

from collections import defaultdict

from lineclear.planning.dispatch.movement import Movement, require_room
from lineclear.planning.dispatch.prices import halt_price, halts_free, starts_standing
from lineclear.planning.dispatch.problem import Call
from lineclear.planning.dispatch.route_graph import Place
from lineclear.solving.formula import FALSE, TRUE


class Charges:
    """Exact for prices up to `most`. A *charge* maps amounts to literals that make them due."""

    def __init__(self, movement: Movement, most: int) -> None:
        self._movement, self._formula, self._most = movement, movement.formula, most
        self._journey, self._track = movement.journey, movement.problem.track
        self._end = movement.pace.end
        self._total = {0: TRUE}
        self._within: dict[int, int] = {}
        self.halting: dict[Place, int] = {}
        """For each place at a stop, whether the train halts there."""
        stops = {node for call in self._journey.calls for node in call.nodes}
        for place in (
            movement.places if stops or self._journey.forced_halt + self._journey.halt else ()
        ):
            price = halt_price(self._track, self._journey, place.node)
            if not place.arrives and (price or place.node in stops):
                halts = self._formula.variable()
                if self._journey.steady:
                    self._waiting_is_halting(place, halts)
                if place.node in stops:
                    self.halting[place] = halts
                    self._halting_takes_a_tick(place, halts)
                if price:
                    self._add({price: self._pays_for_halt(place, halts)})
        for call in self._journey.calls:
            self._charge_for(call)

    def within(self, price: int) -> int:
        """A literal that makes the train run for at most `price`."""
        if price not in self._within:
            self._within[price] = literal = self._formula.variable()
            for amount, due in self._total.items():
                ending = self._movement.ends_within(price - amount) if amount <= price else FALSE
                self._formula.add(-literal, -due, ending)
        return self._within[price]

    def _add(self, charge: dict[int, int]) -> None:
        """Add to the total, as one node of a generalised totalizer."""
        formula = self._formula
        require_room(formula, (len(charge) + 1) * len(self._total))
        total: dict[int, int] = defaultdict(formula.variable, {0: TRUE})
        for amount, due in {0: TRUE, **charge}.items():
            for before, was_due in self._total.items():
                if amount + before > self._most:
                    formula.add(-due, -was_due)
                elif amount + before:
                    formula.add(-due, -was_due, total[amount + before])
        self._total = dict(total)

    def _left_by(self, place: Place, tick: int) -> list[int]:
        return [self._movement.ticks[move].by(tick) for move in place.outs]

    def _entered_by(self, place: Place, tick: int) -> list[int]:
        return [self._movement.ticks[move].by(tick) for move in place.ins]

    def _entry_ticks(self, place: Place) -> range:
        return range(min(m.first for m in place.ins), max(m.last for m in place.ins) + 1)

    def _waiting_is_halting(self, place: Place, halts: int) -> None:
        dwell = self._movement.pace.dwell(place.index)
        for tick in self._entry_ticks(place):
            if tick + dwell <= self._end:
                for entered in self._entered_by(place, tick):
                    self._formula.add(halts, -entered, *self._left_by(place, tick + dwell))

    def _halting_takes_a_tick(self, place: Place, halts: int) -> None:
        dwell, add = self._movement.pace.dwell(place.index), self._formula.add
        add(-halts, self._movement.occupations[place].used)
        for tick in self._entry_ticks(place):
            if place.index or not starts_standing(self._track, self._journey, tick):
                sooner = self._entered_by(place, tick - 1)
                for left in [TRUE] if tick == self._end else self._left_by(place, tick + dwell):
                    add(-halts, -left, *sooner)

    def _pays_for_halt(self, place: Place, halts: int) -> int:
        if not (self._journey.clock.malfunctions or self._journey.standing):
            return halts
        pays, pace = self._formula.variable(), self._movement.pace
        for tick in self._entry_ticks(place):
            if not halts_free(self._track, self._journey, pace, place.index, tick):
                for entered in self._entered_by(place, tick):
                    self._formula.add(pays, -halts, -entered, *self._entered_by(place, tick - 1))
        return pays

    def _charge_for(self, call: Call) -> None:
        """The stop is skipped, or timed by one visit to a node at which the train halts."""
        formula = self._formula
        halts = {place: halt for place, halt in self.halting.items() if place.node in call.nodes}
        skipped, timed_by = formula.variable(), []
        late: dict[int, int] = defaultdict(formula.variable)
        early: dict[int, int] = defaultdict(formula.variable)
        for place, halt in halts.items():
            stay, timed = self._movement.occupations[place], formula.variable()
            timed_by.append(timed)
            formula.add(-timed, stay.used)
            formula.add(-timed, *(h for other, h in halts.items() if other.node == place.node))
            if self._journey.serves_by_waiting:
                formula.add(-halt, -skipped)
            for step in range(max(call.latest_arrival + 1, stay.first_entry), stay.last_entry + 1):
                if amount := min(self._most + 1, call.late * (step - call.latest_arrival)):
                    formula.add(-timed, late[amount], *(e.by(step - 1) for e in stay.entered))
            for ladder in stay.left:
                for step in range(ladder.first, min(call.earliest_departure, ladder.last + 1)):
                    if amount := min(self._most + 1, call.early * (call.earliest_departure - step)):
                        formula.add(-timed, early[amount], -ladder.by(step))
        formula.add(-self._movement.runs, skipped, *timed_by)
        for charge in ({call.skipped: skipped} if call.skipped else {}, late, early):
            if charge:
                self._add(charge)
