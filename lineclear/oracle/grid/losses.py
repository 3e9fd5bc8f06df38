"""What a deadlock costs: who is lost behind it, and whether the others can still finish."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from lineclear.oracle.verdict import Status, Verdict
from lineclear.railway.state import State
from lineclear.railway.track import UNREACHABLE, Track

_HEADINGS_OF_AXIS = (0xF0F0, 0x0F0F)


@dataclass(frozen=True, slots=True)
class Losses:
    """The fate of each train, if those that are written off stand where they are for good."""

    cores: tuple[tuple[int, ...], ...]
    """The state's core, then each core that is left among the others once it is written off."""
    lost: tuple[int, ...]
    """Trains in no core that have no way to their target past the written-off ones."""
    undecided: tuple[int, ...]
    """The remaining trains, if the budget ran out on them."""
    rest: Verdict
    """For the remaining trains: live, with a plan that avoids all the others, or unknown."""


def losses_of(state: State, verdict: Verdict, check: Callable[[State], Verdict]) -> Losses:
    """Write off the core of `verdict`, and then each one that `check` finds in what is left."""
    cores: list[tuple[int, ...]] = []
    lost: list[int] = []
    while verdict.core is not None:
        cores.append(verdict.core)
        cut_off, state = write_off(state, verdict.core)
        lost += cut_off
        verdict = check(state)
    undecided = [train.id for train in state.trains if verdict.status is Status.UNKNOWN]
    return Losses(tuple(cores), tuple(sorted(lost)), tuple(undecided), verdict)


def write_off(state: State, core: Collection[int]) -> tuple[list[int], State]:
    """The trains that are lost behind `core`, and the rest on the track that is left to them."""
    lost: list[int] = []
    state = _closed_by(state, core)
    while cut_off := _cut_off(state):
        lost += cut_off
        state = _closed_by(state, cut_off)
    return sorted(lost), state


def _closed_by(state: State, standing: Collection[int]) -> State:
    """The other trains, on a track from which whatever `standing` hold has been taken out."""
    grid = state.track.grid.copy()
    for train in state.only(standing).trains:
        other_axis = _HEADINGS_OF_AXIS[1 - train.heading % 2]
        grid[train.cell] &= other_axis if train.cell in state.track.level_free else 0
    return State(Track(grid, state.track.level_free), state.without(standing).trains)


def _cut_off(state: State) -> list[int]:
    return [
        train.id
        for train, node in zip(state.trains, state.nodes, strict=True)
        if state.track.distances(train.target)[node] == UNREACHABLE
    ]
