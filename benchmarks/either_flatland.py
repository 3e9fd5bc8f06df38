"""The half of the benchmark `flatland_4_2` that runs under 4.2.6, and so without Lineclear."""

import inspect
import json
import sys
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any


def episode(path: str, seed: str, module: str, policy: str, builder: str) -> dict[str, Any]:
    """Play a saved env with the malfunctions of `seed`, under the competition's reward."""
    from flatland.envs.observations import FullEnvObservation
    from flatland.envs.persistence import RailEnvPersister
    from flatland.envs.rewards import ECML2026Rewards

    code = import_module(module)
    observer = getattr(code, builder)() if builder else FullEnvObservation()
    env, _ = RailEnvPersister.load_new(path, rewards=ECML2026Rewards())
    env.obs_builder = observer
    observer.set_env(env)
    crossings = env.resource_map
    observations, _ = env.reset(False, False, random_seed=int(seed))
    env.resource_map = crossings
    player, handles, actions = getattr(code, policy)(), env.get_agent_handles(), []
    totals = [0.0] * len(handles)
    while not env.dones["__all__"]:
        answer = player.act_many(handles, observations=list(observations.values()))
        actions.append([answer[handle].value for handle in handles])
        observations, rewards, _, _ = env.step(answer)
        for handle, reward in rewards.items():
            totals[handle] += sum(reward.values()) if isinstance(reward, dict) else reward
    horizon = env._max_episode_steps
    score = 1 + sum(max(total, -horizon) for total in totals) / (horizon * len(handles))
    return {"actions": actions, "checksum": player.checksum, "score": float(score)}


def public_names() -> list[str]:
    """Flatland's own names in its modules and classes, and on the objects of a running env."""
    import flatland.envs.rail_env
    from flatland.env_generation.env_generator import env_generator

    root = Path(flatland.__file__).parent
    files = (file for folder in ("core", "envs") for file in (root / folder).rglob("[!_]*.py"))
    modules = (".".join(file.relative_to(root.parent).with_suffix("").parts) for file in files)
    with warnings.catch_warnings(action="ignore"):
        names = [name for module in modules for name in _names_in(module)]
        env, _, _ = env_generator(seed=1)
    env.step({})
    agent = env.agents[0]
    parts = {"env": env, "agent": agent, "rail": env.rail, "distances": env.distance_map}
    parts |= {name: getattr(env, name) for name in ("motion_check", "obs_builder", "rewards")}
    for name in ("speed_counter", "state_machine", "malfunction_handler", "action_saver"):
        parts[name] = getattr(agent, name)
    return names + [f"{part}.{name}" for part, value in parts.items() for name in _public(value)]


def _names_in(module: str) -> Iterator[str]:
    try:
        found = import_module(module)
    except ImportError:
        return
    for name in _public(found):
        value = getattr(found, name)
        if getattr(value, "__module__", "").startswith("flatland") and callable(value):
            yield f"{module}:{name}"
            members = _public(value) if inspect.isclass(value) else ()
            yield from (f"{module}:{name}.{member}" for member in members)


def _public(value: object) -> list[str]:
    return [name for name in dir(value) if not name.startswith("_")]


if __name__ == "__main__":
    job, *arguments = sys.argv[1:]
    print(json.dumps({"episode": episode, "names": public_names}[job](*arguments)))
