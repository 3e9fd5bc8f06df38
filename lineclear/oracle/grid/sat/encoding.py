"""Grid movement as clauses, after section 3 of Luteberget's paper.

As in the paper, a train takes a whole path in one step, and no two trains touch the same resource
in a step. Two things are added for grids. Paths are flows, with a variable for each edge, so a
loop of track that no train stands on moves nothing. And the trains of a ring may *rotate*: each
moves by one cell and hands its own cell over within the step.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from lineclear.oracle.grid.sat.window import Edge, Window, ring_edges
from lineclear.solving.formula import FALSE, Formula

Hop = tuple[int, int]
"""A train, by its place among the windows, and the node that it moves to."""


class UnendingError(Exception):
    """Trains can chase each other round a loop, so more steps may never settle the question."""


@dataclass
class _Run:
    """One train's literals in one step."""

    stands: dict[int, int]
    """It stands on this node when the step is over."""
    takes: dict[Edge, int] = field(default_factory=dict)
    rotates: dict[Edge, int] = field(default_factory=dict)
    claims: dict[int, int] = field(default_factory=dict)
    """It keeps other trains off this resource during the step."""
    departs: dict[int, int] = field(default_factory=dict)
    """It stood on this node before the step, and does not after it."""
    gone: int = FALSE


class GridUnrolling:
    """Trains in their windows, as a transition system for `lineclear.solving.unrolling.unroll`.

    Args:
        patience: The number of steps after which to raise UnendingError.
        anywhere: Let the initial state be chosen by assumptions, see `placing`.
    """

    def __init__(
        self,
        formula: Formula,
        windows: Sequence[Window],
        resource: Sequence[int],
        patience: int,
        anywhere: bool = False,
    ) -> None:
        self.formula = formula
        self._windows = windows
        self._resource = resource
        self._ring_edges = ring_edges(windows, resource)
        starts = [window.ways if anywhere else [window.start] for window in windows]
        self._steps = [[_Run({node: formula.variable() for node in nodes}) for nodes in starts]]
        self._gone: list[int] = []
        self._patience = patience
        self.held_up: list[int] = []
        """The trains in the unsatisfiable core that made the newest step necessary."""

    def add_step(self) -> None:
        if self._gone:
            failed = self.formula.failed_assumptions()
            blamed = zip(self.assumptions(), self._gone, strict=True)
            self.held_up = [t for t, literals in enumerate(blamed) if failed & set(literals)]
        if len(self._steps) > self._patience:
            raise UnendingError
        runs = []
        for window, before in zip(self._windows, self._steps[-1], strict=True):
            self.formula.budget.require()
            runs.append(self._single_contiguous_path(window, before))
        self._rings_rotate(runs)
        for run, before in zip(runs, self._steps[-1], strict=True):
            self._path_claims_resources(run, before)
        self._resources_exclude(runs)
        for run in runs:
            self._finished_means_gone(run)
        self._gone = [run.gone for run in runs]
        self._steps.append(runs)

    def _single_contiguous_path(self, window: Window, before: _Run) -> _Run:
        """C1, C2, C5: each node is come to at most once, and then left in exactly one way."""
        formula = self.formula
        run = _Run({node: formula.variable() for node in window.ways})
        comings = defaultdict(list, {node: [stood] for node, stood in before.stands.items()})
        for edge in window.edges():
            run.takes[edge] = formula.variable()
            comings[edge[1]].append(run.takes[edge])
        for node, ways in window.ways.items():
            goings = [run.stands[node], *(run.takes[node, ahead] for ahead in ways)]
            for these, those in ((comings[node], goings), (goings, comings[node])):
                formula.at_most_one(these)
                for literal in these:
                    formula.add(-literal, *those)
        return run

    def _rings_rotate(self, runs: list[_Run]) -> None:
        """A rotating train moves by one cell, into that of a rotating train, and does not swap."""
        formula, resource = self.formula, self._resource
        leaving = defaultdict(list)
        for train, (run, before) in enumerate(zip(runs, self._steps[-1], strict=True)):
            for (node, ahead), takes in run.takes.items():
                if node in before.stands and (resource[node], resource[ahead]) in self._ring_edges:
                    rotates = run.rotates[node, ahead] = formula.variable()
                    formula.add(-rotates, takes)
                    formula.add(-rotates, before.stands[node])
                    if ahead in run.stands:
                        formula.add(-rotates, run.stands[ahead])
                    leaving[resource[node]].append((train, resource[ahead], rotates))
        for train, run in enumerate(runs):
            for (node, ahead), rotates in run.rotates.items():
                makes_room = [
                    literal
                    for other, entered, literal in leaving[resource[ahead]]
                    if other != train and entered != resource[node]
                ]
                formula.add(-rotates, *makes_room)

    def _path_claims_resources(self, run: _Run, before: _Run) -> None:
        """A train claims what it enters, and where it stood unless it rotates away."""
        handed_over = defaultdict(list)
        for (node, _), rotates in run.rotates.items():
            handed_over[node].append(rotates)
        reasons = defaultdict(list)
        for node, literal in (*before.stands.items(), *((e[1], t) for e, t in run.takes.items())):
            reasons[self._resource[node]].append((node, literal))
        for resource, visits in reasons.items():
            claims = run.claims[resource] = self.formula.variable()
            self.formula.add(-claims, *(literal for _, literal in visits))
            for node, literal in visits:
                excuses = handed_over[node] if literal == before.stands.get(node) else ()
                self.formula.add(-literal, claims, *excuses)

    def _resources_exclude(self, runs: list[_Run]) -> None:
        """C3: no two trains claim one resource."""
        for claims in _claims_by_resource(runs).values():
            self.formula.at_most_one(list(claims.values()))

    def _finished_means_gone(self, run: _Run) -> None:
        """C6: a flow ends only where the train stands or where it leaves its window."""
        run.gone = self.formula.variable()
        for stands in run.stands.values():
            self.formula.add(-run.gone, -stands)

    def global_progress(self) -> None:
        """Z: some train leaves the node on which it stood."""
        for run, before in zip(self._steps[-1], self._steps[-2], strict=True):
            for node, stood in before.stands.items():
                departs = run.departs[node] = self.formula.variable()
                self.formula.add(-departs, stood)
                self.formula.add(-departs, -run.stands[node])
        self.formula.add(*(departs for run in self._steps[-1] for departs in run.departs.values()))

    def maximal_progress(self) -> None:
        """P: a train sets off only into what another train has just claimed, or around a ring."""
        formula = self.formula
        claims = _claims_by_resource(self._steps[-2])
        for train, (run, before) in enumerate(zip(self._steps[-1], self._steps[-2], strict=True)):
            just_rotated = defaultdict(list)
            for (_, node), rotated in before.rotates.items():
                just_rotated[node].append(rotated)
            for (node, ahead), takes in run.takes.items():
                rivals = claims[self._resource[ahead]]
                formula.add(
                    -before.stands[node],
                    -takes,
                    run.rotates.get((node, ahead), FALSE),
                    *just_rotated[node],
                    *(literal for other, literal in rivals.items() if other != train),
                )

    def assumptions(self) -> list[int]:
        return self.placing([window.start for window in self._windows])

    def placing(self, nodes: Sequence[int | None]) -> list[int]:
        """Assumptions that start each train on its entry of `nodes`, or gone for None."""
        return [
            stands if node == wanted else -stands
            for run, wanted in zip(self._steps[0], nodes, strict=True)
            for node, stands in run.stands.items()
        ]

    def differing_from(self, nodes: Sequence[int | None]) -> list[int]:
        """Literals of which one holds unless the newest state is `nodes`."""
        literals: list[int] = []
        for run, node in zip(self._steps[-1], nodes, strict=True):
            literals += run.stands.values() if node is None else [-run.stands[node]]
        return literals

    def goal(self) -> list[int]:
        return self._gone

    def step_bound(self) -> None:
        """On a track with loops no useful bound is known."""

    def meanings(self, ids: Sequence[int], at: Callable[[int], str]) -> Iterator[tuple[int, str]]:
        """Each literal in words, given the trains' ids and the words for a node."""
        for step, runs in enumerate(self._steps):
            for number, window, run in zip(ids, self._windows, runs, strict=True):
                who = f"step={step} train={number}"
                node_on = {self._resource[node]: node for node in window.nodes()}
                places = {"stands on": run.stands, "sets off from": run.departs}
                for verb, literals in places.items():
                    yield from ((each, f"{who} {verb} {at(n)}") for n, each in literals.items())
                for verb, edges in (("runs", run.takes), ("rotates in a ring", run.rotates)):
                    for (node, ahead), literal in edges.items():
                        yield literal, f"{who} {verb} from {at(node)} to {at(ahead)}"
                for resource, literal in run.claims.items():
                    yield literal, f"{who} keeps others off the track of {at(node_on[resource])}"
                yield run.gone, f"{who} has left its window or reached its target"

    def final_nodes(self, model: set[int]) -> tuple[int | None, ...]:
        return tuple(_standing(run, model) for run in self._steps[-1])

    def moves(self, model: set[int]) -> Iterator[list[Hop]]:
        """The model's moves in a legal order: one at a time, or all of a step's rotations."""
        for befores, runs in zip(self._steps, self._steps[1:], strict=False):
            rotation = []
            for train, (run, before) in enumerate(zip(runs, befores, strict=True)):
                ahead_of = dict(edge for edge, takes in run.takes.items() if takes in model)
                node = _standing(before, model)
                while node is not None and node in ahead_of:
                    if run.rotates.get((node, ahead_of[node])) in model:
                        rotation.append((train, ahead_of[node]))
                    else:
                        yield [(train, ahead_of[node])]
                    node = ahead_of[node]
            if rotation:
                yield rotation


def _standing(run: _Run, model: set[int]) -> int | None:
    return next((node for node, stands in run.stands.items() if stands in model), None)


def _claims_by_resource(runs: list[_Run]) -> dict[int, dict[int, int]]:
    claims: dict[int, dict[int, int]] = defaultdict(dict)
    for train, run in enumerate(runs):
        for resource, literal in run.claims.items():
            claims[resource][train] = literal
    return claims
