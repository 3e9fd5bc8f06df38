"""The versions of the default observation. Saved agents depend on every entry of each."""

from collections.abc import Callable
from typing import NamedTuple

from lineclear.envs.learning.episode_arrays import EpisodeArrays, Floats
from lineclear.envs.learning.observations import route_features, way_features


class Version(NamedTuple):
    names: tuple[str, ...]
    with_routes: bool
    """Whether trains announce routes, and are asked at their stops."""
    observe: Callable[[EpisodeArrays, int, Floats], None]
    """Fills in a row of zeros for one train."""
    observe_each: Callable[..., None]
    """The same in many episodes, without the GIL."""


VERSIONS = {
    1: Version(way_features.FEATURES, False, way_features.observe, way_features.observe_each),
    2: Version(
        route_features.ROUTE_FEATURES, True, route_features.observe, route_features.observe_each
    ),
}
