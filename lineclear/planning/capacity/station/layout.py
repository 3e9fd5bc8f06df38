"""The signals and detectors on a network."""

from typing import Any, NamedTuple

from lineclear.planning.capacity.constants import DEFAULT_SIGHT
from lineclear.planning.capacity.station.network import Heading, Network, Spot


class Signal(NamedTuple):
    """A main signal. It counts as a detector too."""

    id: str
    spot: Spot
    up: bool
    """Whether it faces trains that go up its line."""
    sight: float = DEFAULT_SIGHT
    combined: bool = False

    @property
    def heading(self) -> Heading:
        return Heading(self.spot.line, self.up)

    def to_dict(self, network: Network) -> dict[str, Any]:
        track, pos, aligned = network.position(self.spot)
        direction = "up" if self.up == aligned else "down"
        return {"id": self.id, "track": track, "pos": pos, "dir": direction}


class Detector(NamedTuple):
    id: str
    spot: Spot

    def to_dict(self, network: Network) -> dict[str, Any]:
        track, pos, _ = network.position(self.spot)
        return {"id": self.id, "track": track, "pos": pos}


class Layout(NamedTuple):
    signals: tuple[Signal, ...] = ()
    detectors: tuple[Detector, ...] = ()

    def with_signals(self, *signals: Signal) -> "Layout":
        """With these added, each in place of any signal that has its id."""
        replaced = {signal.id for signal in signals}
        kept = (signal for signal in self.signals if signal.id not in replaced)
        return Layout((*kept, *signals), self.detectors)

    def without(self, gone: Signal | Detector) -> "Layout":
        return Layout(
            tuple(signal for signal in self.signals if signal != gone),
            tuple(detector for detector in self.detectors if detector != gone),
        )
