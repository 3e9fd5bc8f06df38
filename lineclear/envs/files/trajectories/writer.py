"""Write an episode as a trajectory folder that Flatland's TrajectoryEvaluator accepts."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.positions import ARRIVED, nodes_of
from lineclear.envs.bridge.random_streams import seed_of_separate_streams
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.files.trajectories import layout
from lineclear.inputs.errors import InputError

_HEADERS = {
    layout.ACTIONS: ("agent_id", "action"),
    layout.POSITIONS: ("agent_id", "position"),
    layout.INFOS: ("agent_id", "reward", "info", "done"),
    layout.ARRIVALS: ("success_rate", "normalized_reward"),
}


def write_trajectory(
    folder: Path,
    name: str,
    env: RailEnv,
    actions: Iterable[Sequence[int]],
    nodes: Iterable[Sequence[int]],
) -> None:
    """Play `actions` in a fresh env, and log them in a new `folder` as the episode `name`.

    `nodes` has the trains' nodes after each step. If the env does not repeat them, InputError
    is raised.
    """
    fleet = Fleet(env)
    (folder / layout.ENVS).mkdir(parents=True)
    _save(env, layout.env_file(folder, name))
    all_rewards = []
    with _logs(folder) as logs:
        for row, expected in zip(actions, nodes, strict=True):
            _, rewards, dones, infos = env.step(dict(enumerate(row)))
            now = fleet.now
            if nodes_of(env, fleet.track) != list(expected):
                raise InputError(
                    f"the actions do not repeat the episode at step {now}; "
                    "did the policy change the env?"
                )
            for train, agent in enumerate(env.agents):
                reward, info = float(rewards[train]), _info_of(infos, train)
                logs[layout.ACTIONS].writerow((name, now - 1, train, row[train]))
                logs[layout.POSITIONS].writerow((name, now, train, _position_of(fleet, agent)))
                logs[layout.INFOS].writerow((name, now, train, reward, info, bool(dones[train])))
                all_rewards.append(rewards[train])
        if env.dones["__all__"]:
            count = len(env.agents)
            arrived = nodes_of(env, fleet.track).count(ARRIVED)
            score = env.rewards.normalize(
                *all_rewards, max_episode_steps=fleet.horizon, num_agents=count
            )
            logs[layout.ARRIVALS].writerow((name, fleet.now - 1, arrived / count, score))


def _save(env: RailEnv, path: Path) -> None:
    """Save the env such that Flatland's own loader gives it the same targets and malfunctions."""
    from flatland.core.effects_generator import make_multi_effects_generator
    from flatland.envs.persistence import RailEnvPersister
    from flatland.envs.rail_trainrun_data_structures import Waypoint

    from lineclear.envs.bridge.effects import SeparateStreams

    for agent in env.agents:  # the loader takes the targets from here
        agent.waypoints[-1] = [Waypoint(*target) for target in sorted(agent.targets)]
    if (seed := seed_of_separate_streams(env)) is not None:
        effects = SeparateStreams(seed), env.effects_generator
        env.effects_generator = make_multi_effects_generator(*effects)
    RailEnvPersister.save(env, path)


@contextmanager
def _logs(folder: Path) -> Iterator[dict[Path, Any]]:
    (folder / layout.LOGS).mkdir()
    with ExitStack() as files:
        logs = {}
        for table, columns in _HEADERS.items():
            file = files.enter_context((folder / table).open("w", encoding="utf-8", newline=""))
            logs[table] = csv.writer(file, delimiter="\t", lineterminator="\n")
            logs[table].writerow(("episode_id", "env_time", *columns))
        yield logs


def _position_of(fleet: Fleet, agent: Any) -> object:
    """In plain integers: Flatland cannot read NumPy's back."""
    node = fleet.track.nodes.get(agent.current_configuration)
    return None if node is None else fleet.track.position_of[node]


def _info_of(infos: dict[str, Any], train: int) -> dict[str, Any]:
    info = {key: values[train] for key, values in infos.items()}
    return {key: value.item() if hasattr(value, "item") else value for key, value in info.items()}
