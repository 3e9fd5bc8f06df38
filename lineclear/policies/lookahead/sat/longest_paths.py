"""The earliest times under a given order of trains, and the stretches to blame for them."""

import numpy as np

from lineclear.policies.lookahead.sat.precedences import ALWAYS, Precedences
from lineclear.railway.compiled import Longs, kernel, lean_kernel
from lineclear.railway.track import NOWHERE

_MOST_CLASHES = 12
IMPOSSIBLE = -1


@kernel
def examine(graph: Precedences, signs: Longs, deadlines: Longs) -> tuple[Longs, Longs, int]:
    """The time of each event, the reasons against this order, and the arcs that were tried.

    `signs[s]` is 1 if stretch s keeps its order and -1 if it turns. A reason is a member, the time
    at which it arrives, a count and so many conditions. These hold now, and make it miss its
    deadline. If the member is IMPOSSIBLE, they can never all hold, and the times mean nothing.
    """
    events = len(graph.earliest)
    times, parents = np.empty(events, np.int64), np.empty(events, np.int64)
    queue, marks = np.empty(events + 1, np.int64), np.empty(events, np.int64)
    reasons = np.empty((_MOST_CLASHES + len(deadlines)) * (events + 3), np.int64)
    end = work = 0
    for _ in range(_MOST_CLASHES):
        clash, tried = _settle(graph, signs, times, parents, queue, marks)
        work += tried
        if clash == NOWHERE:
            for member in range(len(deadlines)):
                arrival = graph.arrivals[member]
                if times[arrival] > deadlines[member]:
                    reasons[end], reasons[end + 1] = member, times[arrival]
                    end = _blame(graph, parents, marks, arrival, reasons, end)
            break
        start, reasons[end], reasons[end + 1] = end, IMPOSSIBLE, 0
        end = _blame(graph, parents, marks, clash, reasons, end)
        if reasons[start + 2] == 0:
            break
        # Leave one of these stretches unordered, to learn what else is wrong.
        loosened = abs(reasons[start + 3])
        for index in range(start + 3, end):
            if reasons[index] < 0:
                loosened = -reasons[index]
        signs[loosened] = 0
    return times, reasons[:end], work


@lean_kernel
def _settle(
    graph: Precedences, signs: Longs, times: Longs, parents: Longs, queue: Longs, queued: Longs
) -> tuple[int, int]:
    """Bellman and Ford's method. It stops at an event that gets too late, as a cycle makes one."""
    head, tail, tried = 0, len(times), len(times)
    for event in range(len(times)):
        times[event], parents[event] = graph.earliest[event], NOWHERE
        queue[event], queued[event] = graph.by_time[event], True
    while head != tail:
        event, head = queue[head], head + 1 if head < len(times) else 0
        queued[event] = False
        for arc in range(graph.first_arc[event], graph.first_arc[event + 1]):
            tried += 1
            condition, after = graph.condition[arc], graph.after[arc]
            holds = condition == ALWAYS or condition * signs[abs(condition)] > 0
            if holds and times[event] + graph.steps[arc] > times[after]:
                times[after], parents[after] = times[event] + graph.steps[arc], arc
                if times[after] > graph.latest[after]:
                    return after, tried
                if not queued[after]:
                    queue[tail], queued[after] = after, True
                    tail = tail + 1 if tail < len(times) else 0
    return NOWHERE, tried


@lean_kernel
def _blame(
    graph: Precedences, parents: Longs, seen: Longs, event: int, reasons: Longs, start: int
) -> int:
    """Write the conditions of the longest path to `event`, or of the cycle that it runs into."""
    for other in range(len(seen)):
        seen[other] = False
    first = event
    while parents[first] != NOWHERE and not seen[first]:
        seen[first], first = True, graph.before[parents[first]]
    cycle = parents[first] != NOWHERE
    event, end = first if cycle else event, start + 3
    while parents[event] != NOWHERE:
        condition, event = graph.condition[parents[event]], graph.before[parents[event]]
        if condition != ALWAYS:
            reasons[end], end = condition, end + 1
        if event == first:
            break
    reasons[start + 2] = end - start - 3
    return end
