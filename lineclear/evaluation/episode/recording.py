"""What happened in one episode: enough to judge it, draw it and play it again."""

import io
import json
import zlib
from array import array
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.actions import code_of, handle_of
from lineclear.envs.bridge.fleet import Fleet, Service, Stop
from lineclear.envs.bridge.positions import ARRIVED, broken_of, nodes_of
from lineclear.envs.bridge.state import RailEnv
from lineclear.inputs.errors import InputError, brief, unknown_version
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.plan import Move
from lineclear.railway.state import State
from lineclear.railway.track import NOWHERE, Arrivals, Track

FORMAT = "lineclear-recording"
VERSION = 1


@dataclass(frozen=True, eq=False)
class Recording:
    """One episode. Step `t` is the moment after `t` calls of `env.step`; trains are handles.

    Attributes:
        services: Each train's timetable, with times counted from the recording's step 0.
        nodes: `[step, train]` gives the train's node, NOWHERE or ARRIVED.
        broken: `[step, train]` says whether a malfunction will hold the train in the next step.
        actions: `[step, train]` gives the action that led on to `step + 1`.
        unseen_malfunction: If `broken` is not known, how many steps a malfunction may last.
    """

    track: Track
    services: tuple[Service, ...]
    nodes: Ints
    broken: Flags
    actions: NDArray[np.uint8]
    unseen_malfunction: int = 0

    @property
    def steps(self) -> int:
        """How many steps were played."""
        return len(self.nodes) - 1

    @property
    def arrived(self) -> int:
        """How many trains reached their targets."""
        return int(np.count_nonzero(self.nodes[-1] == ARRIVED))

    @cached_property
    def last_moved(self) -> list[int]:
        """`[train]` gives the step of its last entry, move or arrival; 0 if it made none."""
        moved = np.vstack([np.ones_like(self.broken[:1]), self.nodes[1:] != self.nodes[:-1]])
        return [self.steps - back for back in moved[::-1].argmax(axis=0).tolist()]

    def state_at(self, step: int, only: Collection[int] | None = None) -> State:
        """The trains that are on the map at `step`, or just those of them in `only`."""
        nodes = self.nodes[step].tolist()
        trains = range(len(nodes)) if only is None else only
        placements = ((train, nodes[train], self.services[train].target) for train in trains)
        return State.at_nodes(self.track, placements)

    def moves_into(self, step: int) -> list[Move]:
        """The moves that ended at `step`, with the entries onto the map and the arrivals."""
        movers = np.flatnonzero(self.nodes[step] != self.nodes[step - 1]).tolist()
        return [self.move_into(step, train) for train in movers]

    def move_into(self, step: int, train: int) -> Move:
        """Where the train, which moved in this step, went."""
        before, node = self.nodes[step - 1 : step + 1, train].tolist()
        if node == ARRIVED:
            service = self.services[train]
            ways = self.track.ways_on[before] if before >= 0 else ()
            node = min(ways, key=self.track.distances(service.target).item, default=service.start)
        return Move(train, *self.track.position_of[node])

    def to_bytes(self) -> bytes:
        """A compressed NumPy archive, with nothing pickled in it."""
        header = {
            "format": FORMAT,
            "version": VERSION,
            "level_free": sorted(self.track.level_free),
            "unseen_malfunction": self.unseen_malfunction,
            "services": self.services,
            "arrivals": {
                train: sorted(service.target.positions)
                for train, service in enumerate(self.services)
                if isinstance(service.target, Arrivals)
            },
        }
        if not header["arrivals"]:
            del header["arrivals"]
        archive = io.BytesIO()
        np.savez_compressed(
            archive,
            header=np.frombuffer(json.dumps(header, default=str).encode(), dtype=np.uint8),
            grid=self.track.grid,
            # Train by train, the tables are long runs, which compress well.
            nodes=self.nodes.T.copy(),
            broken=self.broken.T.copy(),
            actions=self.actions.T.copy(),
        )
        return archive.getvalue()

    @staticmethod
    def from_bytes(content: bytes) -> "Recording":
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                return _read_archive(archive)
        except InputError:
            raise
        except (EOFError, LookupError, OSError, TypeError, ValueError, BadZipFile, zlib.error):
            raise InputError("not a Lineclear recording, or a damaged one") from None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Recording)
            and (self.track, self.services) == (other.track, other.services)
            and np.array_equal(self.nodes, other.nodes)
            and np.array_equal(self.broken, other.broken)
            and np.array_equal(self.actions, other.actions)
        )


class Recorder:
    """Make one before an env's first step, and call `record` after every step."""

    def __init__(self, env: RailEnv) -> None:
        fleet = Fleet(env)
        self._env, self._track = env, fleet.track
        self._services = services_from(fleet.services, fleet.now)
        self._nodes = array("i", nodes_of(env, fleet.track))
        self._broken = bytearray(broken_of(env))
        self._actions = bytearray()

    def record(self, actions: Mapping[int, Any]) -> None:
        """Note the step that `actions` have just made. They are the dict that `env.step` got."""
        handles = range(len(self._services))
        for key in actions.keys() - handles:
            if actions[key] is not None and handle_of(key, len(handles)) is not None:
                raise InputError(
                    f"env.step ignores the key {brief(key)}, which is no number; "
                    "record the dict that env.step got"
                )
        self._actions.extend(map(code_of, map(actions.get, handles)))
        self._nodes.extend(nodes_of(self._env, self._track))
        self._broken.extend(broken_of(self._env))

    def finish(self) -> Recording:
        shape = -1, len(self._services)
        return Recording(
            self._track,
            self._services,
            np.array(self._nodes, dtype=np.int32).reshape(shape),
            np.array(self._broken, dtype=np.bool_).reshape(shape),
            np.array(self._actions, dtype=np.uint8).reshape(shape),
        )


def services_from(services: Iterable[Service], now: int) -> tuple[Service, ...]:
    """The timetable with times counted from step `now`, for an env saved in mid-episode."""
    return tuple(
        service._replace(
            earliest_departure=service.earliest_departure - now,
            latest_arrival=service.latest_arrival - now,
            stops=tuple(Stop(nodes, by - now, until - now) for nodes, by, until in service.stops),
        )
        for service in services
    )


def _read_archive(archive: Mapping[str, Any]) -> Recording:
    header = json.loads(archive["header"].tobytes())
    if header["format"] != FORMAT:
        raise ValueError
    if header["version"] != VERSION:
        raise InputError(f"the recording's {unknown_version(brief(header['version']), VERSION)}")
    track = Track.of(archive["grid"], map(tuple, header["level_free"]))
    services = [_read_service(*fields) for fields in header["services"]]
    for train, positions in dict(header.get("arrivals", {})).items():
        services[int(train)] = services[int(train)]._replace(target=Arrivals(positions))
    nodes, broken, actions = (archive[name].T.copy() for name in ("nodes", "broken", "actions"))
    shape = (len(actions) + 1, len(services))
    if {nodes.shape, broken.shape} != {shape} or nodes.max(initial=NOWHERE) >= track.node_count:
        raise ValueError
    return Recording(
        track, tuple(services), nodes, broken, actions, int(header.get("unseen_malfunction", 0))
    )


def _read_service(
    start: int, target: list[int], speed: str, departure: int, arrival: int, stops: list[Any]
) -> Service:
    calls = tuple(Stop(tuple(nodes), by, until) for nodes, by, until in stops)
    return Service(start, (target[0], target[1]), Fraction(speed), departure, arrival, calls)
