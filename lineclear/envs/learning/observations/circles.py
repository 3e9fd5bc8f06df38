"""Circles of trains that each stand on the route of the one before.

If all of them face the same way round, they can always move up together. If one has to wait for an
oncoming train, the circle can close into a jam. Its *room* is the number of cells that its trains
can still move up in all. This looks only at announced routes, so it proves nothing either way.
"""

from lineclear.envs.learning.episode_arrays import EpisodeArrays
from lineclear.envs.learning.observations.scales import FAR
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE

_MOST_ROOM = 40
"""A circle with this much room is not looked for."""


@lean_kernel
def stretch_begins(reverse: Ints, ours: Ints, at: int, theirs: Ints) -> int:
    """How far back along our route a train at our place `at` will come; `at` if it turns off."""
    moves = 0
    while moves < min(at, len(theirs) - 1) and theirs[moves + 1] == reverse[ours[at - moves]]:
        moves += 1
    return at - moves


@lean_kernel
def tightest_circle(arrays: EpisodeArrays, number: int, route: Ints, scratch: Ints) -> int:
    """The least room in a circle through the train, were it at the start of `route`, or FAR."""
    holder, node = arrays.holder, arrays.trains[number].node
    cell = arrays.resource[route[0]]
    displaced = holder[cell]
    if node != NOWHERE:
        holder[arrays.resource[node]] = NOWHERE
    holder[cell] = number
    room = _search(arrays, number, route, scratch[0], scratch[1])
    holder[cell] = displaced
    if node != NOWHERE:
        holder[arrays.resource[node]] = number
    return room


@lean_kernel
def _search(arrays: EpisodeArrays, number: int, route: Ints, rooms: Ints, front: Ints) -> int:
    """Dijkstra's search. A state is twice a train, plus 1 once an oncoming one has been met."""
    trains, home = arrays.trains, 2 * number + 1
    rooms[: 2 * len(trains)] = _MOST_ROOM
    state, size = 2 * number, 0
    rooms[state] = 0
    while state != home:
        walker, opposed = state // 2, state % 2
        ours = route
        if walker != number:
            ours = arrays.routes[walker, 0, trains[walker].route_at : trains[walker].lengths[0]]
        for at in range(1, len(ours) if opposed or rooms[state + 1] > rooms[state] else 0):
            other = arrays.holder[arrays.resource[ours[at]]]
            if other < 0 or other == walker:
                continue
            theirs = route
            if other != number:
                theirs = arrays.routes[other, 0, trains[other].route_at : trains[other].lengths[0]]
            begins = stretch_begins(arrays.reverse, ours, at, theirs)
            reached = 2 * other + (opposed or begins < at)
            room = rooms[state] + max(begins - 1, 0)
            if room < min(rooms[reached], rooms[home]):
                if rooms[reached] == _MOST_ROOM:
                    front[size] = reached
                    size += 1
                rooms[reached] = room
        if size == 0:
            return FAR
        best = size = size - 1
        for index in range(size):
            if rooms[front[index]] < rooms[front[best]]:
                best = index
        state, front[best] = front[best], front[size]
    return int(rooms[home])
