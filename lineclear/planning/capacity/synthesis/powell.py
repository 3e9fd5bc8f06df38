"""Powell's method on the unit cube, for a function with jumps, plateaus and infinite values.

SciPy's Powell follows one bracket along each line, and stops at the first plateau. This one scans
the whole line first.
"""

import math
from collections.abc import Callable, Sequence

Point = Sequence[float]

_SCANNED_POINTS = 7
_GOLDEN = (3 - math.sqrt(5)) / 2
_MOST_ROUNDS = 12
_SMALLEST_GAIN = 1e-5


def powell(
    function: Callable[[Point], float],
    start: Point,
    resolution: float,
    good_enough: float = -math.inf,
    rounds: int = _MOST_ROUNDS,
) -> Point:
    """A point that is no worse than `start`. Steps below `resolution` are not tried."""
    axes = [[float(axis == each) for each in range(len(start))] for axis in range(len(start))]
    point, value, directions = start, function(start), list(axes)
    for _ in range(rounds):
        origin, before, gains = point, value, []
        for direction in directions:
            if value <= good_enough:
                return point
            point, better = line_search(function, point, value, direction, resolution)
            gains.append(value - better)
            value = better
        if not before - value > _SMALLEST_GAIN * value:
            if directions == axes:
                break
            directions = list(axes)  # they may no longer span the cube
        elif len(start) > 1:
            step = [new - old for new, old in zip(point, origin, strict=True)]
            longest = max(map(abs, step))
            del directions[gains.index(max(gains))]
            directions.insert(0, [each / longest for each in step])
    return point


def line_search(
    function: Callable[[Point], float], start: Point, value: float, along: Point, resolution: float
) -> tuple[Point, float]:
    """The best point found on the line through `start`, whose value is `value`, and its value."""

    def at(step: float) -> Point:
        return [min(1.0, max(0.0, x + step * d)) for x, d in zip(start, along, strict=True)]

    walls = [sorted((-x / d, (1 - x) / d)) for x, d in zip(start, along, strict=True) if d]
    low, high = max(wall[0] for wall in walls), min(wall[1] for wall in walls)
    steps = [low + (high - low) * n / (_SCANNED_POINTS - 1) for n in range(_SCANNED_POINTS)]
    values = {step: function(at(step)) for step in steps if abs(step) > resolution} | {0.0: value}
    best = min(values, key=lambda step: (round(values[step], 9), abs(step)))
    if max(values.values()) - values[best] < 1e-9:
        return start, value
    low = max((step for step in values if step < best), default=best)
    high = min((step for step in values if step > best), default=best)
    while max(high - best, best - low) > resolution:
        trial = best + _GOLDEN * (high - best if high - best > best - low else low - best)
        values[trial] = function(at(trial))
        if values[trial] < values[best] - 1e-9:
            best, trial = trial, best
        low, high = (trial, high) if trial < best else (low, trial)
    return at(best), values[best]
