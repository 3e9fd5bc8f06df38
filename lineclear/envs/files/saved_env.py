"""Open the `.pkl` files that Flatland's RailEnvPersister saves, without running their code."""

from pathlib import Path
from typing import Any

from lineclear.envs.bridge.random_streams import global_random_kept
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.files.allow_list import refusal, unpickle
from lineclear.inputs.errors import InputError, located, one_line
from lineclear.inputs.files import read_bytes
from lineclear.railway.state import MAX_TRAINS
from lineclear.railway.track import check_size

MAX_SAVED_BYTES = 2**29
MAX_TRAIN_CELLS = 50_000_000
"""The limit on trains x width x height. Flatland's distance map takes 32 bytes for each."""

# After unpickling, Flatland imports the effects generators and conditions that the file names.
_MALFUNCTIONS = "flatland.envs.malfunction_effects_generators"
_SEVERAL_EFFECTS = "flatland.core.effects_generator.MultiEffectsGeneratorWrapped"
_EFFECTS = (
    "flatland.core.effects_generator.EffectsGenerator",
    "flatland.envs.record_steps_effects_generator.RecordStepsEffectsGenerator",
    f"{_MALFUNCTIONS}.MalfunctionEffectsGenerator",
    f"{_MALFUNCTIONS}.ConditionalMalfunctionEffectsGenerator",
    f"{_MALFUNCTIONS}.IntermediateStopMalfunctionEffectsGenerator",
)
_CONDITIONS = ((None, None, None), (None, _MALFUNCTIONS, "on_map_state_condition"))
_MAX_EFFECTS = 100


def load_env(path: str | Path) -> RailEnv:
    """The env as it was saved, even in mid-episode. Each of its observations is the env."""
    content = read_bytes(Path(path), MAX_SAVED_BYTES)
    with located(path):
        return env_from(content)


def env_from(content: bytes) -> RailEnv:
    """The env in the content of a saved file."""
    saved = unpickle(content)
    if not isinstance(saved, dict) or "grid" not in saved or "agents" not in saved:
        raise InputError("not a Flatland env; save one with RailEnvPersister.save(env, path)")
    try:
        check_extent(len(saved["agents"]), len(saved["grid"][0]), len(saved["grid"]))
        _check_effects(saved.get("effects_generator"))
        return _restored(saved)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Flatland cannot load this env: {one_line(error)}") from None


def check_extent(trains: int, width: int, height: int) -> None:
    """Refuse an env that would not fit in memory."""
    check_size(height, width)
    if not 0 < trains <= MAX_TRAINS:
        raise InputError(f"there are {trains:,} trains; there should be 1 to {MAX_TRAINS:,}")
    if (size := trains * width * height) > MAX_TRAIN_CELLS:
        raise InputError(f"trains x width x height is {size:,}; the limit is {MAX_TRAIN_CELLS:,}")


def _check_effects(effects: Any) -> None:
    waiting = [] if effects is None else [effects]
    for _ in range(_MAX_EFFECTS):
        if not waiting:
            return
        effect = waiting.pop()
        specs = effect.get("specs", {})
        if effect["cls"] == _SEVERAL_EFFECTS:
            waiting += specs.get("args", [])
            continue
        if effect["cls"] not in _EFFECTS or specs.get("args"):
            raise refusal(effect["cls"])
        keys = ("condition", "condition_pkg", "condition_cls")
        condition = tuple(specs.get("kwargs", {}).get(key) for key in keys)
        if condition not in _CONDITIONS:
            raise refusal(".".join(str(part) for part in condition if part is not None))
    raise InputError(f"it has over {_MAX_EFFECTS} effects generators")


@global_random_kept()
def _restored(saved: dict[str, Any]) -> RailEnv:
    from flatland.envs.observations import FullEnvObservation
    from flatland.envs.rail_env import RailEnv as FlatlandEnv

    # isort: split
    from flatland.envs.malfunction_generators import FileMalfunctionGen
    from flatland.envs.persistence import RailEnvPersister

    targets = [agent.targets for agent in saved["agents"]]
    env = FlatlandEnv(
        width=len(saved["grid"][0]),
        height=len(saved["grid"]),
        malfunction_generator=FileMalfunctionGen(env_dict=saved),
    )
    RailEnvPersister.load(env, env_dict=saved, obs_builder=FullEnvObservation())
    for agent, saved_targets in zip(env.agents, targets, strict=True):
        # Flatland's loader narrows the targets to the heading of the last waypoint.
        if all(isinstance(target, tuple) for target in saved_targets):
            agent.targets |= set(filter(env.rail.is_valid_configuration, saved_targets))
    # Every kind of reset() would otherwise erase the level-free crossings.
    crossings = env.resource_map
    env._extract_resource_map_from_optionals = lambda _: crossings
    return env
