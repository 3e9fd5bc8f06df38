"""What the search tries first. Nothing here can change a verdict, only the work it takes."""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.board import EFFORT, STAMP, Board, way_on
from lineclear.oracle.network import Network
from lineclear.railway.compiled import Ints, Longs, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE


class Guide(NamedTuple):
    style: Longs
    activity: Longs
    dice: Longs
    heap: Longs

    @staticmethod
    def of(network: Network, trains: int, attempt: int) -> "Guide":
        style = np.array([1, attempt % 2, 10, 30, 0], dtype=np.int64)
        return Guide(
            style,
            np.zeros(trains, dtype=np.int64),
            np.array([attempt + 1], dtype=np.int64),
            np.empty(4 * len(network.resource) + 4, dtype=np.int64),
        )


@lean_kernel
def _roll_dice(guide: Guide, sides: int) -> int:
    guide.dice[0] = (guide.dice[0] * 48271 + 11) % 2147483647
    return int((guide.dice[0] >> 4) % sides)


@lean_kernel
def choose_train(network: Network, board: Board, guide: Guide, focus: int) -> int:
    if focus != NOWHERE and board.node[focus] != NOWHERE:
        return focus
    best, least = NOWHERE, 1 << 60
    for train in range(len(board.node)):
        if board.node[train] != NOWHERE:
            if guide.style[1] == 0:
                cost = (
                    (_cheapest_way(network, board, guide, train) >> 2)
                    - network.distance[board.goal[train], board.node[train]]
                    + _roll_dice(guide, 20)
                )
            elif guide.style[1] == 1:
                cost = _roll_dice(guide, 1000)
            elif guide.style[1] == 2:
                cost = -guide.activity[train] * 16 + _roll_dice(guide, 16)
            else:
                cost = network.distance[board.goal[train], board.node[train]] + _roll_dice(
                    guide, 10
                )
            if cost < least:
                best, least = train, cost
    return best


@lean_kernel
def rank_ways(network: Network, board: Board, guide: Guide, train: int) -> int:
    ways = 0
    for branch in range(3):
        ways += way_on(network, board, train, branch) != NOWHERE
    if ways < 2:
        return 0
    if _roll_dice(guide, 100) < guide.style[4]:
        return _roll_dice(guide, 2)
    if guide.style[2] == 0:
        return int(
            network.distance[board.goal[train], network.successors[board.node[train], 1]]
            < network.distance[board.goal[train], network.successors[board.node[train], 0]]
        )
    return _cheapest_way(network, board, guide, train) & 3


@lean_kernel
def _cheapest_way(network: Network, board: Board, guide: Guide, train: int) -> int:
    board.tally[STAMP] += 1
    stamp, goal, heap = board.tally[STAMP], board.goal[train], guide.heap
    node = int(board.node[train])
    cost, first, count = int(network.distance[goal, node]), -1, 0
    while network.distance[goal, node] > 0:
        board.seen[node] = stamp
        board.tally[EFFORT] += 3
        for branch in range(3):
            ahead = network.successors[node, branch]
            if ahead == NOWHERE:
                break
            if network.distance[goal, ahead] == UNREACHABLE or board.seen[ahead] == stamp:
                continue
            extra = 1 + network.distance[goal, ahead] - network.distance[goal, node]
            holder = board.holder[network.resource[ahead]]
            if holder != NOWHERE and holder != train:
                extra += guide.style[2] if board.node[holder] == ahead else guide.style[3]
            key = (cost + extra) << 32 | ahead << 2 | (branch if first < 0 else first)
            place = count
            count += 1
            while place > 0 and heap[(place - 1) // 2] > key:
                heap[place] = heap[(place - 1) // 2]
                place = (place - 1) // 2
            heap[place] = key
        while board.seen[node] == stamp:
            if count == 0:
                return 0
            key = heap[0]
            cost, node, first = key >> 32, (key & 0xFFFFFFFF) >> 2, key & 3
            count -= 1
            last, place = heap[count], 0
            while 2 * place + 1 < count:
                child = 2 * place + 1
                if child + 1 < count and heap[child + 1] < heap[child]:
                    child += 1
                if heap[child] >= last:
                    break
                heap[place] = heap[child]
                place = child
            heap[place] = last
    return cost << 2 | first
