"""Rearrange the oracle's plans, keeping the order at every cell, so that people can follow them."""

from collections import defaultdict, deque
from collections.abc import Iterator

from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State
from lineclear.railway.track import arrives


def compacted(state: State, plan: Plan) -> list[list[Move]]:
    """For watching: each move is made as early as it can be."""
    track = state.track
    targets = {train.id: train.target for train in state.trains}
    held = {
        train.id: track.resource.item(node)
        for train, node in zip(state.trains, state.nodes, strict=True)
    }
    train_ready: dict[int, int] = defaultdict(int)
    resource_ready: dict[int, int] = defaultdict(int)
    steps: list[list[Move]] = []
    for moves in plan:
        entered = [track.resource.item(track.nodes[move.cell, move.heading]) for move in moves]
        time = max(
            *(train_ready[move.train] for move in moves),
            *(resource_ready[resource] for resource in entered),
        )
        if time == len(steps):
            steps.append([])
        steps[time] += moves
        for move, resource in zip(moves, entered, strict=True):
            resource_ready[held[move.train]] = time  # a follower may enter nose to tail
            train_ready[move.train], held[move.train] = time + 1, resource
        for move, resource in zip(moves, entered, strict=True):
            if arrives(move[1:], targets[move.train]):
                resource_ready[resource] = time + 1
    return steps


def runs_of(state: State, plan: Plan) -> Iterator[Move]:
    """For telling: the train that can go furthest goes, and this yields its run's last move.

    It ends early where trains have to move together, round a ring.
    """
    track = state.track
    ahead: dict[int, list[tuple[Move, int]]] = {train.id: [] for train in state.trains}
    held = {train: track.resource.item(n) for train, n in zip(ahead, state.nodes, strict=True)}
    turns = defaultdict(deque, {resource: deque([train]) for train, resource in held.items()})
    for moves in plan:
        for move in moves:
            resource = track.resource.item(track.nodes[move.cell, move.heading])
            ahead[move.train].append((move, resource))
            turns[resource].append(move.train)

    def reach(train: int) -> int:
        is_clear = (turns[resource][0] == train for _, resource in ahead[train])
        return next((n for n, clear in enumerate(is_clear) if not clear), len(ahead[train]))

    while ahead and (length := reach(train := max(ahead, key=reach))):
        run, ahead[train] = ahead[train][:length], ahead[train][length:]
        for _, resource in run:
            turns[held[train]].popleft()
            held[train] = resource
        if not ahead[train]:
            turns[held[train]].popleft()
            del ahead[train]
        yield run[-1][0]
