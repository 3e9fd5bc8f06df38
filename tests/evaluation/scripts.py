"""Record short episodes in the real Flatland, from a picture and a script for each train."""

import numpy as np

from lineclear.envs.scenarios.from_state import env_of
from lineclear.evaluation.episode.recording import Recorder
from tests.art import draw

_ACTIONS = {"_": 0, "L": 1, "F": 2, "R": 3, ".": 4}


def staged(picture, headings, steps, *, extra=(), on_map=True, speeds=None):
    return env_of(draw(picture, headings, extra), speeds=speeds, horizon=steps, on_map=on_map)


def scripted(env, *scripts, malfunctions=()):
    """Play to the end. A script has a letter a step, and its last letter repeats.

    F, L and R move, `.` stops and `_` does nothing. A malfunction is (step, train, length).
    """
    recorder, step = Recorder(env), 0
    while not env.dones["__all__"]:
        for _, train, length in (entry for entry in malfunctions if entry[0] == step):
            env.agents[train].malfunction_handler.malfunction_down_counter = length
        actions = {
            n: _ACTIONS[script[min(step, len(script) - 1)]] for n, script in enumerate(scripts)
        }
        env.step(actions)
        recorder.record(actions)
        step += 1
    return recorder.finish()


def played(picture, headings, *scripts, steps=60, malfunctions=(), **staging):
    return scripted(
        staged(picture, headings, steps, **staging), *scripts, malfunctions=malfunctions
    )


def at_random(env, seed, caution=0.3):
    """An episode of random actions, in which a share `caution` are stops."""
    random = np.random.default_rng(seed)
    letters = random.choice(
        list("FLR."),
        (len(env.agents), env._max_episode_steps),
        p=[(1 - caution) / 3] * 3 + [caution],
    )
    return scripted(env, *map("".join, letters))


# A passing loop, with single track on each side of it.
LOOP = """
    ╶bA─┭───┮────B─a╴
        └───┘
"""
SINGLE_TRACK = "╶bA──────Ba╴"
