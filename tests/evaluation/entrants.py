"""Policies for the harness's tests. They are copied beside each config, as a user's would be."""

import ctypes
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

FORWARD = 2


class Forward:
    def __init__(self, action=FORWARD):
        self.action = action

    def act_many(self, handles, observations):
        return dict.fromkeys(handles, self.action)


class Unseeded:
    """Draws from every generator within reach."""

    def act_many(self, handles, *, observations):
        extra = random.randrange(5) + observations[0].np_random.randint(5)
        return {handle: (np.random.randint(5) + extra) % 5 for handle in handles}


class SeesTrees:
    def act_many(self, handles, obs):
        return {handle: FORWARD for handle in handles if obs[handle].dist_min_to_target > 0}


class Unruly(Forward):
    """Does the method named `how` on its third step."""

    def __init__(self, how):
        super().__init__()
        self.how, self.steps = how, 0

    def act_many(self, handles, observations):
        self.steps += 1
        if self.steps == 3:
            getattr(self, self.how)()
        return super().act_many(handles, observations)

    def raises(self):
        raise ValueError("no route [/b] \udcff")

    def quits(self):
        sys.exit(0)

    def exits(self):
        subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        os._exit(7)

    def segfaults(self):
        ctypes.string_at(0)

    def hangs_in_c(self):
        ctypes.PyDLL(None).sleep(600)  # PyDLL keeps the GIL

    def prints(self):
        print("x" * 200_000)
        os.write(1, b"\xff raw bytes\n")
        print("last words", repr(sys.stdin.read()), file=sys.stderr)


class Gated(Forward):
    """Notes each episode in `gate`/started, and with seed `at` waits for `gate`/open to exist."""

    def __init__(self, gate, seed, at=None):
        super().__init__()
        with Path(gate, "started").open("a") as file:
            file.write(f"{seed} {os.getpid()} {os.getppid()}\n")
        print(__file__)
        while seed == at and not Path(gate, "open").exists():
            ctypes.PyDLL(None).usleep(20_000)


class Compiling(Forward):
    """Takes `seconds` to compile a kernel on its first step."""

    def __init__(self, seconds):
        import numba
        from numba.extending import overload

        def slow_to_compile():
            pass

        @overload(slow_to_compile)
        def _():
            time.sleep(seconds)
            return lambda: FORWARD

        self.kernel = numba.njit(lambda: slow_to_compile())

    def act_many(self, handles, observations):
        return dict.fromkeys(handles, self.kernel())


class Counting(Forward):
    def counters(self):
        return {"calls": 3, "mean": 0.75, "loss": float("nan"), "best": float("inf"), "note": None}


class Reading(Forward):
    """Counts what it finds in files that no option names, and in its environment."""

    def counters(self):
        return {
            "beside": int(Path(__file__).with_name("beside.txt").read_text()),
            "below": int(Path("tables/below.txt").read_text()),
            "hash": hash("train") % 10**6,
            "threads": int(os.environ["OMP_NUM_THREADS"]),
        }
