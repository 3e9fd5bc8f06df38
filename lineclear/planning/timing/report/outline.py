"""The exact outline of a union of convex pieces in the plane."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from typing import NamedTuple

from lineclear.solving.linear import Inequality, Piece

Spot = tuple[Fraction, Fraction]
Window = tuple[Spot, Spot]
"""The least and the greatest x, then the same for y."""


class _HalfPlane(NamedTuple):
    x: Fraction
    y: Fraction
    constant: Fraction
    strict: bool

    def excess(self, spot: Spot) -> Fraction:
        return self.x * spot[0] + self.y * spot[1] + self.constant

    def holds(self, spot: Spot, nudge: Spot) -> bool:
        """A hair's breadth from `spot`, in the direction `nudge`."""
        excess = self.excess(spot) or self.x * nudge[0] + self.y * nudge[1]
        return excess > 0 or (excess == 0 and not self.strict)

    def cut(self, start: Spot, end: Spot) -> Spot | None:
        """Where its edge lies strictly between two spots."""
        before, after = self.excess(start), self.excess(end)
        return _between(start, end, before / (before - after)) if before * after < 0 else None


class Edge(NamedTuple):
    start: Spot
    end: Spot
    included: bool


_STILL = (Fraction(0), Fraction(0))


class Outline:
    """`pieces` must be in the parameters `x` and `y` alone."""

    def __init__(self, pieces: Sequence[Piece], x: str, y: str) -> None:
        def plane_of(row: Inequality) -> _HalfPlane:
            across, up = Fraction(row.excess.factor(x)), Fraction(row.excess.factor(y))
            return _HalfPlane(across, up, Fraction(row.excess.constant), row.strict)

        self._pieces = list(filter(_has_points, (list(map(plane_of, piece)) for piece in pieces)))

    def contains(self, spot: Spot, nudge: Spot = _STILL) -> bool:
        return any(all(plane.holds(spot, nudge) for plane in planes) for planes in self._pieces)

    def corners(self) -> list[Spot]:
        return [corner for planes in self._pieces for corner in _corners(planes)]

    def polygons(self, window: Window) -> list[list[Spot]]:
        """Each piece within the window. It may be a line, or a single spot."""
        (left, right), (bottom, top) = window
        polygons = []
        for planes in self._pieces:
            polygon = [(left, bottom), (right, bottom), (right, top), (left, top)]
            for plane in planes:
                sides = zip(polygon, polygon[1:] + polygon[:1], strict=True)
                spots = [spot for side in sides for spot in (side[0], plane.cut(*side)) if spot]
                polygon = list(dict.fromkeys(spot for spot in spots if plane.excess(spot) >= 0))
            polygons += [polygon] if polygon else []
        return polygons

    def edges(self, window: Window) -> list[Edge]:
        """The pieces' sides, without the stretches that lie inside the union."""
        planes = {plane for piece in self._pieces for plane in piece}
        edges = set()
        for polygon in self.polygons(window):
            for side in zip(polygon, polygon[1:] + polygon[:1], strict=True):
                cuts = filter(None, (plane.cut(*side) for plane in planes))
                for start, end in pairwise(sorted({*side, *cuts})):
                    middle = _between(start, end, Fraction(1, 2))
                    left, right = (
                        self.contains(
                            middle, (sign * (end[1] - start[1]), sign * (start[0] - end[0]))
                        )
                        for sign in (1, -1)
                    )
                    if len({left, self.contains(middle), right}) > 1:
                        edges.add(Edge(start, end, self.contains(middle)))
        return sorted(edges)

    def marks(self, window: Window) -> Iterator[tuple[Spot, bool]]:
        """The corners that the edges would misrepresent, and whether each is included."""
        edges, polygons = self.edges(window), self.polygons(window)
        for spot in sorted(set(self.corners())):
            touching = [edge.included for edge in edges if spot in edge[:2]]
            if not self.contains(spot):
                if any(touching) or not touching:
                    yield spot, False
            elif (touching and sum(touching) < 2) or [spot] in polygons:
                yield spot, True


def _between(start: Spot, end: Spot, share: Fraction) -> Spot:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _corners(planes: list[_HalfPlane]) -> Iterator[Spot]:
    for a, b in combinations(planes, 2):
        if slant := a.x * b.y - b.x * a.y:
            x, y = a.y * b.constant - b.y * a.constant, b.x * a.constant - a.x * b.constant
            if all(plane.excess((x / slant, y / slant)) >= 0 for plane in planes):
                yield x / slant, y / slant


def _has_points(planes: list[_HalfPlane]) -> bool:
    """Parameters have lower bounds, so a piece has corners, and runs off only along its edges."""
    if not (corners := list(_corners(planes))):
        return False
    along = [(sign * plane.y, -sign * plane.x) for plane in planes for sign in (1, -1)]
    rays = [ray for ray in along if all(p.x * ray[0] + p.y * ray[1] >= 0 for p in planes)]
    x, y = (
        Fraction(sum(corner[axis] for corner in corners), len(corners))
        + sum(ray[axis] for ray in rays)
        for axis in (0, 1)
    )
    return all(plane.holds((x, y), _STILL) for plane in planes)
