"""One episode as both envs play it: Flatland's step, then the detector and the rewards."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.random_streams import PairedStepper
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.learning.decisions import Decisions
from lineclear.envs.learning.detectors import Deadlock, detector_of
from lineclear.envs.learning.episode_arrays import NEVER
from lineclear.envs.learning.settings import TERMS, EnvSettings
from lineclear.envs.scenarios.scenario import observe_with
from lineclear.oracle.grid.oracle import Oracle
from lineclear.railway.compiled import Flags
from lineclear.railway.track import NOWHERE, UNREACHABLE

Terms = NDArray[np.float64]
"""`[term, train]` gives a weighted reward, in the order of TERMS."""

_FLATLAND, _ARRIVAL, _PROGRESS, _DEADLOCK, _CONGESTION = range(len(TERMS))


class Episode:
    """Send the trains on in `decisions`, then call `step`, until the episode is `over`.

    Attributes:
        arrived: `[train]` tells whether it has reached its target.
        deadlock: What the detector found last, if it has found anything in this episode.
        terminated: Every train has arrived, or a deadlock has ended the episode.
        truncated: Time ran out before that.
    """

    def __init__(self, env: RailEnv, settings: EnvSettings, builder: Any = None) -> None:
        self._stepper = env if builder is None else PairedStepper(env)
        if builder is not None:
            observe_with(env, builder)
        self.env, self._settings = env, settings
        fleet, oracle = Fleet(env), Oracle(settings.budget)
        self.decisions = Decisions(
            fleet, oracle if settings.mask_unsafe else None, settings.features
        )
        self.detector = detector_of(settings.deadlock, fleet, oracle, self.decisions.nodes)
        self._horizon = int(fleet.horizon or NEVER)
        self.trains = len(fleet.services)
        self.arrived: Flags = np.zeros(self.trains, dtype=np.bool_)
        self.deadlock: Deadlock | None = None
        self.terminated = self.truncated = False
        self._weights = np.array([[getattr(settings.weights, term)] for term in TERMS])
        self._to_go = self._distances()
        self._journey = np.maximum(self._to_go, 1)
        self._reported = settings.weights.terms
        self._totals = np.zeros((len(TERMS), self.trains))

    @property
    def over(self) -> bool:
        return self.terminated or self.truncated

    def step(self) -> Terms:
        """Play the moves that were decided, and return what each train earned."""
        _, rewards, dones, _ = self._stepper.step(self.decisions.flatland_actions())
        self.decisions.read()
        terms = np.zeros((len(TERMS), self.trains))
        terms[_FLATLAND] = list(rewards.values())
        arrived, to_go = self.decisions.arrays.trains["delay"] == NEVER, self._distances()
        terms[_ARRIVAL], self.arrived = arrived & ~self.arrived, arrived
        terms[_PROGRESS], self._to_go = (self._to_go - to_go) / self._journey, to_go
        terms[_CONGESTION] = -self._congestion() / self._horizon
        if found := self.detector.after_step(self.decisions.nodes):
            self.deadlock = found
            terms[_DEADLOCK, list(found.penalised)] = -1
        cut_short = found is not None and self._settings.on_deadlock == "end"
        if cut_short and not dones["__all__"]:
            terms[_FLATLAND] += self._settlement()
        self.terminated = cut_short or bool(arrived.all())
        self.truncated = bool(dones["__all__"]) and not self.terminated
        terms[_FLATLAND] /= self._horizon
        self._totals += terms
        weighted: Terms = terms * self._weights
        return weighted

    def _distances(self) -> NDArray[np.int64]:
        """The moves that each train has yet to make. Entering the map is one of them."""
        arrays, off_map = self.decisions.arrays, self.decisions.nodes == NOWHERE
        trains = arrays.trains
        moves = arrays.distances[
            trains["goal"], np.where(off_map, trains["start"], self.decisions.nodes)
        ]
        return np.where(trains["delay"] == NEVER, 0, np.minimum(moves + off_map, UNREACHABLE))

    def _congestion(self) -> NDArray[np.float64]:
        """Each train's share of the standing on the map in this step. A halt at a stop is none."""
        trains, on_map = self.decisions.arrays.trains, self.decisions.nodes != NOWHERE
        stands = on_map & (trains["stood"] > 0) & ~trains["at_stop"]
        return np.asarray((stands + on_map * (stands.sum() / max(on_map.sum(), 1))) / 2)

    def _settlement(self) -> list[float]:
        """What Flatland would charge if every train stood until time ran out.

        Standing is always possible, so with this charge ending early gains nothing.
        """
        env = self.env
        return [
            env.rewards.end_of_episode_reward(agent, env.distance_map, self._horizon)
            for agent in env.agents
        ]

    def report(self) -> dict[str, Any]:
        """The entries of `info` that are about the whole episode."""
        report: dict[str, Any] = {"step": self.decisions.fleet.now}
        if self._settings.deadlock != "none":
            report["deadlock"] = self.deadlock is not None
        if self.detector.status is not None:
            report["status"] = self.detector.status.value
        if self.over:
            report["arrived"] = float(self.arrived.mean())
            report["score"] = 1 + float(np.maximum(self._totals[_FLATLAND], -1).mean())
        return report

    def named(self, terms: Terms) -> dict[str, float]:
        """The values of the terms that are reported, by name."""
        return dict(zip(self._reported, terms.tolist(), strict=False))
