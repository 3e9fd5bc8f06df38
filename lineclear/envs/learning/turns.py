"""Trains take turns to be sent on, and their moves become Flatland's actions."""

from typing import Any

from lineclear.envs.bridge.actions import DO_NOTHING, STOP_MOVING
from lineclear.envs.learning.episode_arrays import SHORTEST, WAIT, EpisodeArrays
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE


@lean_kernel
def line_up_choosers(arrays: EpisodeArrays) -> None:
    """Line up the trains that have a real choice and are not resting. The others run on."""
    clock = arrays.clock[0]
    for train in arrays.trains:
        train.pending = train.choosing and train.resting_until <= clock.now
        if train.open[0] and not train.choosing:
            cell = arrays.resource[train.ways[0]]
            if not arrays.sought[cell]:
                train.move, train.leader = train.ways[0], train.blockers[0]
                arrays.sought[cell] = clock.unshown = True


@lean_kernel
def next_turn(arrays: EpisodeArrays) -> int:
    """The next train in line that may move, with its mask in `allowed`, or NOWHERE.

    Trains come after those ahead of them. A ring has no first train, so its lowest begins.
    """
    trains = arrays.trains
    while True:
        first = NOWHERE
        for number, train in enumerate(trains):
            if train.pending:
                follows = False
                for way in range(2):
                    blocker = train.blockers[way]
                    follows |= train.open[way] and blocker != NOWHERE and trains[blocker].pending
                if first == NOWHERE or not follows:
                    first = number
                if not follows:
                    break
        if first == NOWHERE:
            return NOWHERE
        trains[first].pending = False
        show_moves(arrays)
        if set_mask(arrays, first, True):
            return first


@lean_kernel
def set_mask(arrays: EpisodeArrays, number: int, in_turn: bool) -> bool:
    """Fill in `allowed`, given the moves that are shown, and tell whether the train may move.

    Out of turn, any train that is in the way may yet be sent on; `in_turn`, only a pending one.
    """
    train = arrays.trains[number]
    for way in range(2):
        allowed = train.open[way] and not arrays.sought[arrays.resource[train.ways[way]]]
        if allowed and in_turn:
            holder = arrays.holder[arrays.resource[train.ways[way]]]
            if holder != NOWHERE:
                allowed = arrays.trains[holder].pending or arrays.trains[holder].move != NOWHERE
        train.allowed[way] = allowed
    train.allowed[0] |= train.rolling
    return bool(train.allowed[0] or train.allowed[1])


@lean_kernel
def send(arrays: EpisodeArrays, number: int, action: int, wait_steps: int) -> int:
    """Take the action, or the next lower one that is allowed, and return the one taken."""
    train, clock = arrays.trains[number], arrays.clock[0]
    while action != WAIT and not train.allowed[action - SHORTEST]:
        action -= 1
    if action == WAIT:
        train.rolling, train.resting_until = False, clock.now + wait_steps
    elif not train.rolling:
        way = action - SHORTEST
        train.move, train.leader = train.ways[way], train.blockers[way]
        train.chosen = way if train.offered else NOWHERE
        arrays.sought[arrays.resource[train.move]] = clock.unshown = True
    return action


@lean_kernel
def show_moves(arrays: EpisodeArrays) -> None:
    """Put each train's `node`, and `holder`, where the moves so far lead."""
    trains, clock = arrays.trains, arrays.clock[0]
    if not clock.unshown:
        return
    clock.unshown = changed = False
    for train in trains:
        if train.node != NOWHERE:
            arrays.holder[arrays.resource[train.node]] = NOWHERE
        train.node = train.position if train.move == NOWHERE else train.move
        changed |= train.move != NOWHERE and train.leader != NOWHERE
    while changed:
        changed = False
        for number, train in enumerate(trains):
            if train.node != train.position and train.leader != NOWHERE:
                leader = trains[train.leader]
                if leader.node == leader.position or leader.leader == number:
                    train.node, changed = train.position, True
    for number, train in enumerate(trains):
        if train.node != NOWHERE:
            arrays.holder[arrays.resource[train.node]] = number


@lean_kernel
def nodes_if_sent(arrays: EpisodeArrays, number: int, way: int, nodes: Ints) -> None:
    """Write where all trains would be if this one took that way too."""
    train, clock = arrays.trains[number], arrays.clock[0]
    train.move, train.leader, clock.unshown = train.ways[way], train.blockers[way], True
    show_moves(arrays)
    for other in range(len(nodes)):
        nodes[other] = arrays.trains[other].node
    train.move, clock.unshown = NOWHERE, True


@lean_kernel
def flatland_actions(arrays: EpisodeArrays, actions: Ints) -> None:
    """Write each train's action for `env.step`. Trains in mid-cell roll on unless told to wait.

    A train whose way stays shut is stopped, which some of Flatland's rewards charge less for.
    """
    show_moves(arrays)
    for number, train in enumerate(arrays.trains):
        if train.position != NOWHERE and train.position != train.node:
            actions[number] = _action_towards(arrays.nodes, arrays.successors, train)
        elif train.position != train.node or train.rolling:  # any valid action leaves it there
            actions[number] = arrays.nodes[train.node].actions[0]
        else:
            actions[number] = DO_NOTHING if train.position == NOWHERE else STOP_MOVING


@lean_kernel
def _action_towards(nodes: Any, successors: Ints, train: Any) -> int:
    slot = 0
    while successors[train.position, slot] != train.node:
        slot += 1
    return int(nodes[train.position].actions[slot])
