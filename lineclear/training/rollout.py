"""Give each reward to the decision that earned it.

Consecutive steps of the env are decisions for different trains. Discounting along them would pay
one train's arrival to whichever trains happened to decide just before. So advantages are worked
out along each train's own decisions, and discounted by Flatland's clock.
"""

from typing import NamedTuple

import numpy as np

from lineclear.envs.learning.episode_arrays import ACTIONS, Floats, Records, record
from lineclear.railway.compiled import Flags, Longs, lean_kernel
from lineclear.railway.track import NOWHERE

_DECISION = record(
    ("action", "i8"),
    ("log_chance", "f4"),
    ("reward", "f4"),
    ("steps", "i8"),
    ("following", "i8"),  # the row of the same train's next decision, or NOWHERE
    ("settled", "?"),
)


class Samples(NamedTuple):
    """The decisions to learn from."""

    observations: Floats
    masks: Flags
    actions: Longs
    log_chances: Floats
    advantages: Floats
    returns: Floats


class Rollout:
    """The decisions since the last update, and older ones whose outcome was not known then.

    A decision stays open until its train decides again or finishes. When a deadlock of other
    trains ends the episode first, it is dropped, so that the train's earlier decisions rest on its
    estimated value.
    """

    def __init__(self, envs: int, most_trains: int, features: int, steps: int) -> None:
        rows = envs * (steps + most_trains + 1)
        self._observations = np.zeros((rows, features), dtype=np.float32)
        self._masks = np.zeros((rows, len(ACTIONS)), dtype=np.bool_)
        self._decisions = np.zeros(rows, _DECISION)
        # `[env, train]` gives the row that awaits its credit. The last column has the row that
        # awaits its train's next decision.
        self._open = np.full((envs, most_trains + 1), NOWHERE, dtype=np.int64)
        self._size = 0

    @property
    def observations(self) -> Floats:
        return self._observations[: self._size]

    def add(
        self,
        observations: Floats,
        masks: Flags,
        actions: Longs,
        log_chances: Floats,
        rewards: Floats,
    ) -> None:
        """One decision in each env, with what it earns at once. Call `credit` after the step."""
        rows = slice(self._size, self._size + len(actions))
        self._observations[rows], self._masks[rows] = observations, masks
        self._decisions["action"][rows], self._decisions["log_chance"][rows] = actions, log_chances
        self._decisions["reward"][rows], self._size = rewards, rows.stop

    def credit(self, decided: Longs, credits: Records, ended: Flags) -> None:
        """Book the step's `info["decided"]` and `info["credits"]`."""
        _credit(self._decisions, self._size - len(decided), self._open, decided, credits, ended)

    def take(self, values: Floats, gamma: float, gae_lambda: float) -> Samples:
        """Remove the settled decisions. `values` has an estimate for each of `observations`."""
        decisions, advantages = self._decisions[: self._size], np.zeros_like(values)
        _advantages(decisions, values, gamma, gae_lambda, advantages)
        rows = np.flatnonzero(decisions["settled"])
        samples = Samples(
            *(self._observations[rows], self._masks[rows]),
            *(decisions["action"][rows], decisions["log_chance"][rows]),
            *(advantages[rows], advantages[rows] + values[rows]),
        )
        is_open = self._open != NOWHERE
        kept = self._open[is_open]
        self._size = len(kept)
        self._open[is_open] = np.arange(self._size)
        for column in (self._observations, self._masks, self._decisions):
            column[: self._size] = column[kept]
        return samples


@lean_kernel
def _credit(
    decisions: Records, first: int, open_rows: Longs, decided: Longs, credits: Records, ended: Flags
) -> None:
    for env, rows in enumerate(open_rows):
        decisions[first + env].following, decisions[first + env].settled = NOWHERE, False
        if rows[-1] != NOWHERE:
            decisions[rows[-1]].following, decisions[rows[-1]].settled = first + env, True
        rows[decided[env]], rows[-1] = first + env, NOWHERE
        for credit in credits[env]:
            if credit.train == NOWHERE:
                break
            decision = decisions[rows[credit.train]]
            decision.reward += credit.reward
            decision.steps, decision.settled = credit.steps, credit.final
            if not (credit.final or ended[env]):
                rows[-1] = rows[credit.train]
            rows[credit.train] = NOWHERE


@lean_kernel
def _advantages(
    decisions: Records, values: Floats, gamma: float, gae_lambda: float, advantages: Floats
) -> None:
    for row in range(len(decisions) - 1, -1, -1):
        decision = decisions[row]
        if decision.settled:
            advantages[row] = decision.reward - values[row]
            if decision.following != NOWHERE:
                outlook = values[decision.following] + gae_lambda * advantages[decision.following]
                advantages[row] += gamma**decision.steps * outlook
