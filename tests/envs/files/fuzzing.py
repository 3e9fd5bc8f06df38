"""Damage a small trajectory folder at random, and read it. Shared with the benchmarks."""

import pickle
import random
import time
import warnings
from collections import Counter
from fractions import Fraction

import numpy as np
from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
from flatland.envs.malfunction_generators import MalfunctionParameters, ParamMalfunctionGen

from lineclear import InputError
from lineclear.envs import env_of
from lineclear.envs.bridge.positions import nodes_of
from lineclear.envs.bridge.state import track_of
from lineclear.envs.files.trajectories import layout
from lineclear.envs.files.trajectories.reader import read_folders
from lineclear.envs.files.trajectories.writer import write_trajectory
from lineclear.evaluation.audit.sources import recording_of
from tests.art import draw

TABLES = (layout.POSITIONS, layout.ACTIONS, layout.INFOS, layout.ARRIVALS)
WORDS = [
    *("", " ", "-1", "0", "1", "7", "0.5", "1e9", "1e99", "nan", "inf", "None", "ep", "other", "²"),
    *("../ep", "/", "\0", '"', "\t", "\n", "9" * 5000, "x" * 300, "100%", "{}", "episode_id"),
    *("((0, 0), 0)", "((0, 2), 1)", "((999, 999), 3)", "(None, 2)", "((", "np.int64(3)"),
    *("{'malfunction': 3, 'state': 6}", "{" + "malfunction: 1 state: " * 3000),
]
VALUES = [
    *(None, True, -1, 0, 1, 5, 2**31, 10**30, -(10**30), 0.5, float("nan"), float("inf")),
    *("", "text", b"\0", (), (0,), (0, 2), (-1, -1), (10**9, 0), (0.5, 1), ((0, 5), 1), [], [[]]),
    *([None], [[None]], [0, 2], {}, {0: 1}, set(), Fraction(0), Fraction(3), np.zeros(3)),
]


def _env():
    env = env_of(draw("╶AB─────ab╴", "EE"), speeds={0: 0.5}, horizon=24, on_map=False)
    env.malfunction_process_data = parameters = MalfunctionParameters(0.05, 1, 2)
    env.effects_generator = MalfunctionEffectsGenerator(ParamMalfunctionGen(parameters))
    return env


def sound_files(folder):
    """Write an episode into `folder`. The content of each file, by its path."""
    env, nodes = _env(), []
    while not env.dones["__all__"]:
        env.step({0: 2, 1: 2})
        nodes.append(nodes_of(env, track_of(env)))
    write_trajectory(folder, "ep", _env(), [[2, 2]] * len(nodes), nodes)
    paths = (layout.env_file(folder, "ep"), *(folder / table for table in TABLES))
    return {path: path.read_bytes() for path in paths}


def _with_other_bytes(content, dice):
    start = dice.randrange(len(content) + 1)
    end = dice.choice([start, start + 1, start + dice.randrange(40), len(content)])
    filling = dice.choice([b"", dice.randbytes(1), dice.randbytes(end - start), content[-start:]])
    return content[:start] + filling + content[end:]


def _with_other_rows(content, dice):
    rows = [line.split("\t") for line in content.decode(errors="replace").split("\n")]
    row, other = dice.choice(rows), dice.choice(rows)
    match dice.randrange(5):
        case 0:
            rows.remove(row)
        case 1:
            rows.append(row)
        case 2:
            row[-1] = other[-1]
        case _:
            row[dice.randrange(len(row))] = dice.choice(WORDS)
    return "\n".join(map("\t".join, rows)).encode()


def _changed(value, dice):
    """The value with one thing replaced, at some depth."""
    if dice.random() < 0.15:
        return dice.choice(VALUES)
    if isinstance(value, dict) and value:
        key = dice.choice(list(value))
        return value | {key: _changed(value[key], dice)}
    if isinstance(value, list | tuple) and value:
        items, index = list(value), dice.randrange(len(value))
        items[index] = _changed(items[index], dice)
        return getattr(value, "_make", type(value))(items)
    if type(value).__name__ in ("SpeedCounter", "MalfunctionHandler"):
        setattr(value, dice.choice(list(vars(value))), dice.choice(VALUES))
        return value
    return dice.choice(VALUES)


def _with_other_fields(content, dice):
    saved = pickle.loads(content)  # the sound file, which we wrote
    key = dice.choice([*saved, *["agents"] * len(saved)])
    return pickle.dumps(saved | {key: _changed(saved[key], dice)})


def read_damaged(folder, files, seeds):
    """How many were read and refused, and the most CPU seconds for one. Other errors are raised."""
    outcomes, slowest = Counter(), 0.0
    for seed in seeds:
        dice, damaged = random.Random(seed), dict(files)
        for path in dice.sample(list(files), dice.choice([1, 1, 2])):
            structured = _with_other_fields if path.suffix == ".pkl" else _with_other_rows
            change = dice.choice([_with_other_bytes, structured, structured])
            damaged[path] = change(files[path], dice)
        for path, content in damaged.items():
            path.write_bytes(content)
            if dice.random() < (0.3 if path.name == layout.INFOS.name else 0.03):
                path.unlink()
        started = time.process_time()
        try:
            with warnings.catch_warnings(action="ignore"):
                for trajectory in read_folders([folder]).trajectories:
                    recording_of(trajectory)
            outcomes["read"] += 1
        except InputError as error:
            assert str(folder) in str(error) and len(str(error)) < 2000, (seed, str(error))
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        slowest = max(slowest, time.process_time() - started)
    return outcomes, slowest
