"""What `lineclear check` prints about a grid state."""

from collections.abc import Sequence
from string import ascii_uppercase

from lineclear.inputs.phrases import counted
from lineclear.oracle.verdict import RAISE_THE_BUDGET, Verdict
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State
from lineclear.railway.text_drawing import drawing
from lineclear.railway.track import HEADINGS, UNREACHABLE, Arrivals, Cell

_STEPS_SHOWN = 5
_MOVES_SHOWN = 3


def describe(state: State, verdict: Verdict) -> list[str]:
    """The lines under the headline."""
    trains = counted(len(state.trains), "train")
    if verdict.core is not None:
        kind = "minimal core" if verdict.core_is_minimal else "core"
        lines = [
            f"{trains}; decided by {verdict.decided_by}",
            f"{kind} of {counted(len(verdict.core), 'train')}:",
            *_picture(state, verdict.core),
        ]
        if not verdict.core_is_minimal:
            lines.append(f"the core is not proven minimal: {RAISE_THE_BUDGET}")
        return lines
    if verdict.plan is None:
        return [f"{trains}; {RAISE_THE_BUDGET}"]
    if len(verdict.plan) == 0:
        return ["no train is on its way, so there is nothing to plan"]
    return [f"{trains}; decided by {verdict.decided_by}", *_start_of(state, verdict.plan)]


def _start_of(state: State, plan: Plan) -> list[str]:
    steps = [plan[step] for step in range(min(len(plan), _STEPS_SHOWN))]
    movers = list(dict.fromkeys(move.train for moves in steps for move in moves[:_MOVES_SHOWN]))
    lines = [
        f"plan of {counted(len(plan.table), 'move')} in {counted(len(plan), 'step')}:",
        *_picture(state, movers),
        *(f"step {number}: {_moves(moves)}" for number, moves in enumerate(steps, start=1)),
    ]
    if len(plan) > len(steps):
        lines.append("... (--json gives the whole plan)")
    return lines


def _moves(moves: Sequence[Move]) -> str:
    shown = ", ".join(f"train {move.train} to {list(move.cell)}" for move in moves[:_MOVES_SHOWN])
    return shown + (f" and {len(moves) - _MOVES_SHOWN} more" if len(moves) > _MOVES_SHOWN else "")


def _target(target: Cell) -> str:
    if not isinstance(target, Arrivals):
        return str(list(target))
    return " or ".join(
        f"{list(at)} heading {HEADINGS[way]}" for at, way in sorted(target.positions)
    )


def _picture(state: State, ids: Sequence[int]) -> list[str]:
    letters = dict(zip(ids, ascii_uppercase, strict=False))
    lines = drawing(state, letters)
    for number in ids:
        alone = state.only({number})
        (train,), (node,) = alone.trains, alone.nodes
        cut_off = state.track.distances(train.target)[node] == UNREACHABLE
        lines.append(
            f"{letters.get(number, '•')}: train {number} on {list(train.cell)}, "
            f"heading {HEADINGS[train.heading]}, for {_target(train.target)}"
            + (", which no track leads to from there" if cut_off else "")
        )
    return lines
