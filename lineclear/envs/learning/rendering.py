"""Draw an episode as an RGB picture, with numpy alone."""

from collections.abc import Collection, Sequence
from colorsys import hls_to_rgb
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.fleet import Service
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.track import NOWHERE, OFFSETS, Cell, Track

Frame = NDArray[np.uint8]
Colour = tuple[int, int, int]

_GROUND, _RAIL, _INK = (248, 247, 243), (130, 134, 142), (25, 28, 34)
_TRAPPED, _DECIDING = (226, 40, 40), (255, 214, 10)
_LONGEST_SIDE = 720


def frame_of(
    track: Track,
    services: Sequence[Service],
    nodes: Ints,
    trapped: Collection[int],
    deciding: int | None,
) -> Frame:
    """Trains are arrowheads in the colour of the ring on their target.

    Trapped trains stand on red. The deciding train stands on yellow, as an outline if it has yet
    to enter the map.
    """
    size = min(max(_LONGEST_SIDE // max(track.height, track.width) // 2 * 2, 6), 32)
    frame = _background(track, size).copy()
    targets = sorted({service.target for service in services})
    colours = {cell: _colour(number) for number, cell in enumerate(targets)}
    radius = np.hypot(*_coordinates(size))
    for cell, colour in colours.items():
        _tile(frame, cell, size)[(radius > 0.3) & (radius < 0.48)] = colour
    for train, node in enumerate(nodes.tolist()):
        if node == NOWHERE and train != deciding:
            continue
        service = services[train]
        cell, heading = track.position_of[service.start if node == NOWHERE else node]
        tile = _tile(frame, cell, size)
        if train in trapped or train == deciding:
            tile[:] = _TRAPPED if train in trapped else _DECIDING
        tile[_arrowhead(size, heading, 1.0)] = _INK
        tile[_arrowhead(size, heading, 0.72)] = (
            _GROUND if node == NOWHERE else colours[service.target]
        )
    return frame


def _tile(frame: Frame, cell: Cell, size: int) -> Frame:
    row, column = cell
    return frame[row * size : (row + 1) * size, column * size : (column + 1) * size]


def _colour(number: int) -> Colour:
    """Hues far apart, but none near the red and yellow that have a meaning."""
    red, green, blue = hls_to_rgb(0.25 + 0.65 * ((0.5 + number * 0.382) % 1), 0.48, 0.75)
    return int(255 * red), int(255 * green), int(255 * blue)


def _coordinates(size: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """How far down and right of a cell's centre each of its pixels is, in cells."""
    steps = (np.arange(size) + 0.5) / size - 0.5
    return steps[:, None], steps[None, :]


def _arrowhead(size: int, heading: int, scale: float) -> Flags:
    down, right = _coordinates(size)
    rows, columns = OFFSETS[heading]
    along = (down * rows + right * columns + 0.12) / scale - 0.12
    across = (down * columns + right * rows) / scale
    return np.asarray((along > -0.42) & (np.abs(across) < (0.5 - along) / 2))


@lru_cache(maxsize=2)
def _background(track: Track, size: int) -> Frame:
    frame = np.full((track.height * size, track.width * size, 3), _GROUND, dtype=np.uint8)
    for node, (cell, heading) in enumerate(track.position_of):
        for ahead in track.ways_on[node]:
            rail = _rail(size, (heading + 2) % 4, track.position_of[ahead][1])
            if cell in track.level_free and heading % 2:  # this line passes under the other
                rail = rail & (np.abs(_coordinates(size)[1]) > 0.25)
            _tile(frame, cell, size)[rail] = _RAIL
    return frame


@lru_cache(maxsize=64)
def _rail(size: int, entered_by: int, left_by: int) -> Flags:
    """The pixels of the rail between two sides of a cell."""
    down, right = _coordinates(size)
    width = max(0.06, 0.6 / size)
    (rows, columns), (other_rows, other_columns) = OFFSETS[entered_by], OFFSETS[left_by]
    if (entered_by - left_by) % 2:
        corner = np.hypot(down - (rows + other_rows) / 2, right - (columns + other_columns) / 2)
        return np.asarray(np.abs(corner - 0.5) < width)
    line = np.abs(down * columns + right * rows) < width
    return line & (down * rows + right * columns > 0) if entered_by == left_by else line
