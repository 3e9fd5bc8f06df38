"""A policy to start from: shortest paths, with only a few trains under way at a time."""

from typing import Any

from lineclear.policies import ShortestPath

DO_NOTHING = 0


class MyPolicy:
    """Each episode gets a new one, made with the config's `options`."""

    def __init__(self, most_under_way: int = 2) -> None:
        self.most_under_way = most_under_way
        self.driver = ShortestPath()

    def act_many(self, handles: list[int], observations: list[Any]) -> dict[int, Any]:
        """Give each train one of Flatland's actions. Every observation is the RailEnv itself."""
        trains = observations[0].agents
        actions = dict(self.driver.act_many(handles, observations))
        room = self.most_under_way - sum(train.state.is_on_map_state() for train in trains)
        for train in trains:
            if train.state.is_off_map_state():
                if room > 0 and train.state.name == "READY_TO_DEPART":
                    room -= 1
                else:
                    actions[train.handle] = DO_NOTHING
        return actions
