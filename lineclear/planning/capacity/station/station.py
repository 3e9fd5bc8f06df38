"""A station: track, signals, detectors and routes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lineclear.planning.capacity.station.derived_routes import DerivedRoutes
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.network import Network
from lineclear.planning.capacity.station.routes import RouteTable


@dataclass(frozen=True)
class Station:
    name: str
    network: Network
    layout: Layout
    routes: RouteTable
    open_ends: frozenset[str]
    warnings: Sequence[str] = ()
    """What the file holds that the model leaves out, or what is suspect in it."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """By id, the names that objects have in the file, where no other has the same."""

    def label(self, id: str) -> str:
        return self.labels.get(id, id)

    def with_layout(self, layout: Layout) -> "Station":
        return replace(self, layout=layout, routes=DerivedRoutes(self.network, layout))
