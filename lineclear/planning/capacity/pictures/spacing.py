"""The scale of a schematic: long plain line shrinks, and each sign gets room for its label."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.capacity.pictures.geometry import Scale
from lineclear.planning.capacity.station.network import Heading, Network

ON_TRACK = "on the track"
_SAME_PLACE = 1.5
_MARGIN = 0.05
_SHORTEST_LINE = 0.25


class Room(NamedTuple):
    """What a sign needs, in inches. Signs in different rows do not get in each other's way."""

    line: int
    offset: float
    row: object = ON_TRACK
    width: float = 0.0


def scales_for(
    network: Network, rooms: Iterable[Room], margins: Mapping[Heading, float], zoom: float
) -> list[Scale]:
    """`margins` is what stays free beside the track where a heading sets off."""
    on_line: dict[int, list[Room]] = defaultdict(list)
    for room in rooms:
        on_line[room.line].append(room)
    scales = []
    for index, line in enumerate(network.lines):
        first, last = (margins.get(Heading(index, up), 0.0) for up in (True, False))
        scales.append(_scale(line.length, on_line[index], first, last, zoom))
    return scales


def track_names(network: Network, rooms: Sequence[Room]) -> list[tuple[str, int, float]]:
    """Where to name tracks: in the longest part without a sign, and on each side of a joint."""
    best: dict[object, tuple[float, str, int, float]] = {}
    for index, line in enumerate(network.lines):
        taken = [room.offset for room in rooms if room.line == index]
        pieces = [piece for piece in line.pieces if piece.track and piece.length]
        for track, start, length, _, _ in pieces:
            key = (track, index) if len(pieces) > 1 else track
            inside = (offset for offset in taken if start < offset < start + length)
            for low, high in pairwise(sorted([start, start + length, *inside])):
                gap = high - low, track, index, (low + high) / 2
                best[key] = max(best.get(key, gap), gap)
    at_joints = {key[0] for key in best if isinstance(key, tuple)}
    return [each[1:] for key, each in best.items() if key not in at_joints]


def _scale(length: float, rooms: Sequence[Room], first: float, last: float, zoom: float) -> Scale:
    offsets, widths = [-1e-9], [0.0]
    edges: dict[object, float] = {ON_TRACK: 0.0}
    for room in sorted(rooms, key=lambda room: room.offset):
        x = widths[-1] + _gap(room.offset - offsets[-1], zoom)
        x = max(x, edges.get(room.row, first) + room.width / 2)
        edges[room.row] = x + room.width / 2 + (_MARGIN if room.width else 0.0)
        if room.offset == offsets[-1]:
            del offsets[-1], widths[-1]
        offsets.append(room.offset)
        widths.append(x)
    ends = (edge if row == ON_TRACK else edge + last for row, edge in edges.items())
    end = max(_SHORTEST_LINE, first + last, widths[-1] + _gap(length - offsets[-1], zoom), *ends)
    return Scale([*offsets, length + 1e-6], [*widths, end])


def _gap(metres: float, zoom: float) -> float:
    return 0.0 if metres < _SAME_PLACE else 0.04 + zoom * 0.008 * math.sqrt(metres)
