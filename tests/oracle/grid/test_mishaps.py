"""Questions that are cut short by Ctrl-C, or by a table that is full."""

import random
import signal
import subprocess
import sys

import pytest

from lineclear import Oracle, State
from lineclear.oracle.grid import layers
from lineclear.oracle.grid.search import depth_first as search
from lineclear.oracle.grid.search.cores import Cores
from tests.data import labelled_states
from tests.oracle.grid.exhaustive import is_live, random_state


def cramped(network, empty=Cores.empty):
    cores = empty(network)
    return cores._replace(rows=cores.rows[:2].copy())


@pytest.mark.parametrize("seed", [37, 42, 397, 945])
def test_an_interrupted_search_leaves_no_unproven_core_behind(monkeypatch, seed):
    """Trains circle in these states, so the search holds cores that rest on an assumption."""

    def interrupt(*_):
        raise KeyboardInterrupt

    oracle, state = Oracle(), random_state(random.Random(seed))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search, "forget", interrupt)
        oracle.check(state)
    assert is_live(state)
    assert oracle.status(state) == "live"


@pytest.mark.parametrize("seed", [75, 97, 374, 535])
def test_the_table_of_cores_grows_when_assumed_cores_fill_it(monkeypatch, seed):
    monkeypatch.setattr(Cores, "empty", cramped)
    state = random_state(random.Random(seed))
    assert Oracle(50_000).status(state) == ("live" if is_live(state) else "dead")


@pytest.mark.parametrize("name", ["played/stalled-24", "walked/open-05", "walked/large-core-09"])
def test_a_search_whose_arrays_fill_up_goes_on_where_it_was(monkeypatch, name):
    state = State.from_dict(labelled_states()[name]["state"])
    roomy = Oracle().check(state)
    monkeypatch.setattr(layers, "_FIRST_DEPTH", 1)
    monkeypatch.setattr(Cores, "empty", cramped)
    assert Oracle().check(state) == roomy
    monkeypatch.setattr(layers, "_FIRST_LOG", 1)
    short_log = Oracle().check(state)
    assert short_log.status == roomy.status
    assert short_log.work <= 1.1 * roomy.work


PIGEONHOLES = """
import signal
from lineclear.solving.budget import Budget
from lineclear.solving.formula import Formula

signal.signal(signal.SIGINT, signal.default_int_handler)
for _ in range(2):
    try:
        with Formula(Budget(None)) as formula:
            pigeons = [[formula.variable() for _ in range(20)] for _ in range(21)]
            for holes in pigeons:
                formula.add(*holes)
            for hole in zip(*pigeons):
                formula.at_most_one(hole)
            print("solving", flush=True)
            formula.solve()
    except KeyboardInterrupt:
        pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGINT to send")
def test_ctrl_c_in_the_sat_solver_is_a_keyboard_interrupt_each_time():
    command = [sys.executable, "-c", PIGEONHOLES]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            for _ in range(2):
                assert process.stdout.readline() == "solving\n"
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.3)
                process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
