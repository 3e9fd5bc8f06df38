"""The floor that needs no track: nobody moves."""

from lineclear.envs.bridge.actions import action_to_hold
from lineclear.policies.base import Dispatcher
from lineclear.railway.track import NOWHERE


class Idle(Dispatcher):
    """No train departs, and one that is on the map already stands still."""

    def decide(self) -> list[int]:
        return [action_to_hold(train.node != NOWHERE) for train in self.fleet.progress()]
