"""Plans: the evidence that a state is live."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lineclear.inputs.errors import located
from lineclear.railway.compiled import Ints
from lineclear.railway.json_fields import (
    read_cell,
    read_heading,
    read_list,
    read_number,
    read_object,
)
from lineclear.railway.track import HEADINGS, Cell


class Move(NamedTuple):
    """One train advances by one cell, into `cell`, where it faces `heading` (0 to 3)."""

    train: int
    cell: Cell
    heading: int

    def to_dict(self) -> dict[str, Any]:
        return {"train": self.train, "cell": list(self.cell), "heading": HEADINGS[self.heading]}

    @staticmethod
    def from_dict(data: object) -> "Move":
        fields = read_object(data, ("train", "cell", "heading"))
        return Move(
            read_number(fields["train"], "train"),
            read_cell(fields["cell"], "cell"),
            read_heading(fields["heading"]),
        )


class Plan:
    """A sequence of steps, each a tuple of moves that are made together.

    Plans run to tens of thousands of moves, so they are kept as one array: `table` has a row
    (step, train, row, column, heading) for each move, in step order, counting steps from 0.
    """

    def __init__(self, steps: Iterable[Iterable[Move]] = ()) -> None:
        filled = (moves for moves in map(tuple, steps) if moves)
        rows = [
            (step, train, *cell, heading)
            for step, moves in enumerate(filled)
            for train, cell, heading in moves
        ]
        self.table: Ints = np.array(rows, dtype=np.int32).reshape(-1, 5)

    @staticmethod
    def from_table(table: Ints) -> "Plan":
        plan = Plan.__new__(Plan)
        plan.table = table
        return plan

    @staticmethod
    def from_list(data: object) -> "Plan":
        """Read the form that `to_list` writes."""
        steps = []
        for number, moves in enumerate(read_list(data, "a plan"), start=1):
            with located(f"step {number}"):
                steps.append([Move.from_dict(move) for move in read_list(moves, "a step")])
        return Plan(steps)

    def to_list(self) -> list[list[dict[str, Any]]]:
        return [[move.to_dict() for move in moves] for moves in self]

    def __len__(self) -> int:
        return int(self.table[-1, 0]) + 1 if len(self.table) else 0

    def __getitem__(self, step: int) -> tuple[Move, ...]:
        step = range(len(self))[step]
        first, last = np.searchsorted(self.table[:, 0], (step, step + 1))
        rows = self.table[first:last].tolist()
        return tuple(Move(train, (row, column), heading) for _, train, row, column, heading in rows)

    def __iter__(self) -> Iterator[tuple[Move, ...]]:
        moves: list[Move] = []
        current = 0
        for step, train, row, column, heading in self.table.tolist():
            if step != current:
                yield tuple(moves)
                moves, current = [], step
            moves.append(Move(train, (row, column), heading))
        if moves:
            yield tuple(moves)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and np.array_equal(self.table, other.table)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan.from_table, (self.table,)

    def __repr__(self) -> str:
        return f"<Plan of {len(self.table)} moves in {len(self)} steps>"
