"""Where things are in a trajectory folder."""

import os
import re
from pathlib import Path

LOGS = "event_logs"
ENVS = "serialised_state"
ACTIONS = Path(LOGS, "ActionEvents.discrete_action.tsv")
ARRIVALS = Path(LOGS, "TrainMovementEvents.trains_arrived.tsv")
POSITIONS = Path(LOGS, "TrainMovementEvents.trains_positions.tsv")
INFOS = Path(LOGS, "TrainMovementEvents.trains_rewards_dones_infos.tsv")


def env_file(folder: Path, episode: str) -> Path:
    return folder / ENVS / f"{episode}.pkl"


def is_snapshot(path: Path) -> bool:
    """Whether this is an env that Flatland's runner saved on the way, such as `ep_step0020.pkl`."""
    return path.parent.name == ENVS and bool(re.search(r"_step\d{4,}$", path.stem))


def saved_episodes(folder: Path) -> list[str]:
    """The episodes that have a saved env, in name order."""
    files = sorted((folder / ENVS).glob("*.pkl"))
    return [file.stem for file in files if not (is_snapshot(file) or file.name.startswith("."))]


def is_trajectory_folder(folder: Path) -> bool:
    """Whether the folder is one, even if incomplete."""
    return os.path.isdir(folder / LOGS) or os.path.isdir(folder / ENVS)


def trajectory_folder_around(path: Path) -> Path | None:
    """The trajectory folder that `path` is, or lies in, once links are followed."""
    resolved = path.resolve()
    return next(filter(is_trajectory_folder, (resolved, *resolved.parents)), None)


def trajectory_folders_in(folder: Path) -> list[Path]:
    """The folder itself if it is a trajectory folder, else those below it, in name order."""
    found = []
    for parent, children, _ in os.walk(folder):
        if is_trajectory_folder(Path(parent)):
            found.append(Path(parent))
            children.clear()
        children[:] = sorted(name for name in children if not name.startswith("."))
    return found
