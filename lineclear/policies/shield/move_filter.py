"""Let through the moves that are proven safe, step after step."""

from collections.abc import Collection, Iterable, Mapping
from math import inf
from typing import NamedTuple

from lineclear.envs.bridge.fleet import Phase
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.grid.scripts import moves_of
from lineclear.oracle.verdict import Status, Verdict
from lineclear.policies.shield.allowance import Allowance
from lineclear.policies.shield.planned_moves import Moves, PlannedMoves
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.state import State
from lineclear.railway.track import NOWHERE

MAX_OUTCOMES = 8
"""How many ways of settling the contested cells are put to the oracle in one step."""
RETRY_AFTER = 8
"""For how many steps a move stays refused after an unknown answer."""


class Refusal(NamedTuple):
    """A move that is dead stays so until its train moves or another train uses that resource."""

    step: int
    until: float


class MoveFilter:
    """Holds a plan for every state that the current step can lead to.

    A step runs `begin`, then any `admit` and `offer`, then `close`, which admits what is left.

    Attributes:
        attempts: The attempts that are neither admitted nor held so far.
        held: The trains that must be told to stand.
        allowance: The work that questions get.
    """

    def __init__(self, budget: int | None) -> None:
        self._oracle = Oracle()
        self.allowance = Allowance(budget)
        self._outcomes: list[PlannedMoves] = []
        self._refusals: dict[tuple[int, int], Refusal] = {}
        self._unproven: tuple[State, Status] | None = None
        self._step = 0

    @property
    def planned(self) -> PlannedMoves:
        """The moves that are made if nobody breaks down, and the plan from there."""
        return self._outcomes[0]

    def begin(self, traffic: Traffic, attempts: Mapping[int, int]) -> Status:
        """Start a step. It can go on only if the state is live."""
        state = traffic.state_after({})
        status = Status.LIVE if self._carry_over(traffic, state) else self._take_over(state)
        self.traffic = traffic
        self.attempts: Moves = dict(attempts)
        self.held: set[int] = set()
        self._step += 1
        self.allowance.begin_step()
        return status

    def admit(self) -> None:
        """Admit or hold each attempt that would be made if nobody broke down."""
        while groups := self.traffic.runnable(self.attempts, self.planned.moves):
            self._settle(groups)

    def offer(self, moves: Mapping[int, int], *, due_only: bool = False) -> list[int]:
        """Admit those of the shield's own `moves` that are safe, and name their trains.

        Moves that are due go first, so that one of them is sure to be made if any has room.
        """
        attempts, held = self.attempts, self.held
        due = {train: node for train, node in moves.items() if self.planned.is_due(train, node)}
        for chosen in (due,) if due_only else (due, moves):
            self.attempts = {t: node for t, node in chosen.items() if t not in self.planned.moves}
            self.held = set()
            self.admit()
        self.attempts, self.held = attempts, held
        admitted = [train for train in moves if train in self.planned.moves]
        self.withdraw(admitted)
        return admitted

    def is_refused(self, train: int, node: int) -> bool:
        """Whether the move is known to be dead, or was left undecided a moment ago."""
        return (train, node) in self._refusals and not self.planned.is_due(train, node)

    def in_the_way(self, train: int, node: int) -> set[int]:
        """The other trains of a core, if the state would be dead with the train at `node`."""
        answer = self._ask({train: node})
        return set(answer.core or ()) - {train} if isinstance(answer, Verdict) else set()

    def hold(self, train: int) -> None:
        """Refuse the train's attempt."""
        del self.attempts[train]
        self.held.add(train)

    def withdraw(self, trains: Iterable[int]) -> None:
        """Forget what the policy attempted with these trains."""
        for train in trains:
            self.attempts.pop(train, None)
            self.held.discard(train)

    def close(self) -> None:
        """Cover or hold the attempts that succeed when a train with right of way breaks down."""
        self.admit()
        leaving = set(self.planned.moves)
        while ready := [t for t, n in self.attempts.items() if self.traffic.is_vacated(n, leaving)]:
            for train in sorted(ready):
                if self._covers(train, self.attempts.pop(train)):
                    leaving.add(train)
                else:
                    self.held.add(train)

    def _carry_over(self, traffic: Traffic, state: State) -> bool:
        """Find the plan for what came of the last step. The validator has the last word."""
        for planned in self._outcomes:
            stood = {
                train
                for train in planned.moves
                if traffic.nodes[train] == self.traffic.nodes[train]
                and traffic.trains[train].phase is not Phase.DONE
            }
            carried = planned.carried_to(state, sorted(stood & traffic.on_map.keys()))
            if carried is not None:
                self._review_refusals(planned, as_expected=planned is self.planned and not stood)
                self._outcomes = [carried]
                return True
        return False

    def _review_refusals(self, planned: PlannedMoves, as_expected: bool) -> None:
        used = set(map(self.traffic.resource_of, planned.moves.values()))
        self._refusals = {
            (train, node): refusal
            for (train, node), refusal in self._refusals.items()
            if self._step < refusal.until
            and (as_expected or refusal.step < self._step)
            and train not in planned.moves
            and self.traffic.resource_of(node) not in used
        }

    def _take_over(self, state: State) -> Status:
        """Start from a state that the last step does not account for, with the full budget."""
        self._outcomes, self._refusals = [], {}
        if self._unproven and self._unproven[0] == state:
            return self._unproven[1]
        status = self._oracle.status(state)
        plan = self._oracle.check(state).plan if status is Status.LIVE else None
        if plan is None:
            self._unproven = state, status
        else:
            self._outcomes = [PlannedMoves({}, state, moves_of(state, plan))]
        return status

    def _settle(self, groups: list[Moves]) -> None:
        """Admit the groups that are safe together, and hold those that are not safe beside them.

        A plan costs far more to find than a core. So each core puts the last of its groups aside,
        until the rest are live. A group that is left unsettled comes up again.
        """
        aside: list[tuple[Moves, set[int]]] = []
        while groups := self._doubtful(groups):
            moves = {train: node for group in groups for train, node in group.items()}
            answer = self._ask(self.planned.moves | moves)
            if isinstance(answer, Verdict) and answer.core:
                movers = moves.keys() & answer.core
                last = next(group for group in reversed(groups) if movers & group.keys())
                groups.remove(last)
                aside.append((last, movers - last.keys()))
                continue
            if isinstance(answer, PlannedMoves):
                self._outcomes = [answer]
                self.withdraw(moves)
            elif len(groups) > 1:
                self._settle(groups[: len(groups) // 2])
                self._settle(groups[len(groups) // 2 :])
            else:
                self._refuse(moves, until=self._step + (0 if answer is None else RETRY_AFTER))
            break
        for group, other_movers in aside:
            if other_movers <= self.planned.moves.keys() and self._has_room(
                group, self.planned.moves
            ):
                self._refuse(group, until=inf)

    def _doubtful(self, groups: list[Moves]) -> list[Moves]:
        """Admit the groups that are due, hold those refused before, and give the rest that fit."""
        doubtful = []
        leaving = set(self.planned.moves)
        for group in groups:
            train, node = next(iter(group.items()))
            if not self._has_room(group, leaving):
                continue
            if len(group) == 1 and self.is_refused(train, node):
                self.hold(train)
                continue
            leaving.update(group)
            if self._is_due(group):
                for member in group:
                    self.planned.bring_forward(member)
                self.withdraw(group)
            else:
                doubtful.append(group)
        return doubtful

    def _has_room(self, group: Moves, leaving: Collection[int]) -> bool:
        return len(group) > 1 or self.traffic.is_vacated(next(iter(group.values())), leaving)

    def _is_due(self, group: Moves) -> bool:
        is_next = all(self.planned.is_due(train, node) for train, node in group.items())
        return is_next and self._has_room(group, self.planned.moves)

    def _refuse(self, group: Moves, until: float) -> None:
        train = max(group)  # one standing train stops a whole ring
        self.hold(train)
        if len(group) == 1 and until > self._step:
            self._refusals[train, group[train]] = Refusal(self._step, until)

    def _covers(self, train: int, node: int) -> bool:
        """Try to prove every outcome in which the train makes its move after all."""
        rival = self.traffic.rival(node, self.planned.moves)
        if rival != NOWHERE and train < rival:  # it would stop a ring or a rescue
            return False
        outcomes: list[Moves] = []
        for planned in self._outcomes:
            outcome = self.traffic.won_by(train, node, planned.moves)
            if outcome is not None and outcome not in outcomes:
                outcomes.append(outcome)
        if len(self._outcomes) + len(outcomes) > MAX_OUTCOMES:
            return False
        covered = []
        for outcome in outcomes:
            answer = self._ask(outcome)
            if not isinstance(answer, PlannedMoves):
                return False
            covered.append(answer)
        self._outcomes += covered
        return True

    def _ask(self, moves: Moves) -> PlannedMoves | Verdict | None:
        """`moves` with a plan, or else their verdict, or None if the step's work is spent."""
        if self.allowance.is_spent:
            return None
        state = self.traffic.state_after(moves)
        verdict = self._oracle.check(state, self.allowance.budget)
        if verdict.plan is not None:
            return PlannedMoves(moves, state, moves_of(state, verdict.plan))
        if verdict.status is Status.UNKNOWN:
            self.allowance.note_unknown()
        return verdict
