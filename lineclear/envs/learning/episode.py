"""One episode as both envs play it: Flatland's step, then the detector and the rewards."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.learning.action_masks import SignalBox
from lineclear.envs.learning.detectors import Deadlock, detector_of
from lineclear.envs.learning.episode_arrays import NEVER
from lineclear.envs.learning.settings import EnvSettings, Weights
from lineclear.oracle.grid.oracle import Oracle
from lineclear.railway.compiled import Flags
from lineclear.railway.track import NOWHERE, UNREACHABLE

TERMS = tuple(Weights.model_fields)
Terms = NDArray[np.float64]
"""`[term, train]` gives a weighted reward, in the order of TERMS."""

_FLATLAND, _ARRIVAL, _PROGRESS, _DEADLOCK = range(len(TERMS))


class Game:
    """Send the trains on in `box`, then call `step`, until the game is `over`.

    Attributes:
        arrived: `[train]` tells whether it has reached its target.
        deadlock: What the detector found last, if it has found anything in this episode.
        terminated: Every train has arrived, or a deadlock has ended the episode.
        truncated: Time ran out before that.
    """

    def __init__(self, env: RailEnv, settings: EnvSettings) -> None:
        self.env, self._settings = env, settings
        fleet, oracle = Fleet(env), Oracle(settings.budget)
        self.box = SignalBox(fleet, oracle if settings.mask_unsafe else None)
        self.detector = detector_of(settings.deadlock, fleet, oracle, self.box.nodes)
        self.trains = len(fleet.services)
        self.arrived: Flags = np.zeros(self.trains, dtype=np.bool_)
        self.deadlock: Deadlock | None = None
        self.terminated = self.truncated = False
        self._weights = np.array([[getattr(settings.weights, term)] for term in TERMS])
        self._journey = self._to_go = self._distances()
        self._totals = np.zeros((len(TERMS), self.trains))

    @property
    def over(self) -> bool:
        return self.terminated or self.truncated

    def step(self) -> Terms:
        """Play the moves in the signal box, and return what each train earned."""
        _, rewards, dones, _ = self.env.step(self.box.flatland_actions())
        self.box.read()
        terms = np.zeros((len(TERMS), self.trains))
        terms[_FLATLAND] = list(rewards.values())
        arrived, to_go = self.box.panel.delay == NEVER, self._distances()
        terms[_ARRIVAL], self.arrived = arrived & ~self.arrived, arrived
        terms[_PROGRESS], self._to_go = (self._to_go - to_go) / self._journey, to_go
        if found := self.detector.after_step(self.box.nodes):
            self.deadlock = found
            terms[_DEADLOCK, list(found.penalised)] = -1
        cut_short = found is not None and self._settings.on_deadlock == "end"
        if cut_short and not dones["__all__"]:
            terms[_FLATLAND] += self._settlement()
        self.terminated = cut_short or bool(arrived.all())
        self.truncated = bool(dones["__all__"]) and not self.terminated
        terms[_FLATLAND] /= self.box.panel.horizon
        self._totals += terms
        weighted: Terms = terms * self._weights
        return weighted

    def _distances(self) -> NDArray[np.int64]:
        """The moves that each train has yet to make. Entering the map is one of them."""
        panel, off_map = self.box.panel, self.box.nodes == NOWHERE
        moves = panel.distances[panel.goal, np.where(off_map, panel.start, self.box.nodes)]
        return np.where(panel.delay == NEVER, 0, np.minimum(moves + off_map, UNREACHABLE))

    def _settlement(self) -> list[float]:
        """What Flatland would charge if every train stood until time ran out.

        Standing is always possible, so with this charge ending early gains nothing.
        """
        env = self.env
        return [
            env.rewards.end_of_episode_reward(agent, env.distance_map, self.box.panel.horizon)
            for agent in env.agents
        ]

    def report(self) -> dict[str, Any]:
        """The entries of `info` that are about the whole episode."""
        report: dict[str, Any] = {"step": self.box.fleet.now}
        if self._settings.deadlock != "none":
            report["deadlock"] = self.deadlock is not None
        if self.detector.status is not None:
            report["status"] = self.detector.status.value
        if self.over:
            report["arrived"] = float(self.arrived.mean())
            report["score"] = 1 + float(np.maximum(self._totals[_FLATLAND], -1).mean())
        return report


def named(terms: Terms) -> dict[str, float]:
    """One value for each of TERMS, by name."""
    return dict(zip(TERMS, terms.tolist(), strict=True))
