"""The floor that ignores all other trains."""

from lineclear.envs.bridge.actions import DO_NOTHING, action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Phase, Progress, Service
from lineclear.policies.base import Dispatcher
from lineclear.railway.track import NOWHERE, UNREACHABLE, Track


class ShortestPath(Dispatcher):
    """Each train departs as early as it may and runs straight to its target, passing any stops."""

    def decide(self) -> list[int]:
        track = self.fleet.track
        trains = zip(self.fleet.services, self.fleet.progress(), strict=True)
        return [_action(track, service, train) for service, train in trains]


def _action(track: Track, service: Service, train: Progress) -> int:
    if train.phase is Phase.DONE:
        return DO_NOTHING
    node = service.start if train.node == NOWHERE else train.node
    distances = track.distances(service.target)
    if distances[node] == UNREACHABLE or not track.ways_on[node]:
        return action_to_hold(train.node != NOWHERE)
    return action_towards(track, node, min(track.ways_on[node], key=distances.item))
