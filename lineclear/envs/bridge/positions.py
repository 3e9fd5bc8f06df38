"""The little that a recording needs of each step, read more cheaply than through `Fleet`."""

from lineclear.envs.bridge.state import RailEnv
from lineclear.railway.track import NOWHERE, Track

ARRIVED = -2
"""The node of a train that has reached its target. One that has yet to enter is NOWHERE."""


def nodes_of(env: RailEnv, track: Track) -> list[int]:
    """Each train's node, NOWHERE or ARRIVED."""
    node = track.nodes.get
    return [
        node(agent.current_configuration, NOWHERE) if agent.arrival_time is None else ARRIVED
        for agent in env.agents
    ]


def broken_of(env: RailEnv) -> list[bool]:
    """For each train, whether a malfunction will hold it in the next step."""
    return [agent.malfunction_handler.in_malfunction for agent in env.agents]
