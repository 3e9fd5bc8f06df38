"""The public packages, and every import path that a release has offered."""

import subprocess
import sys
from importlib import import_module

import pytest

from lineclear.policies import policy_of

PUBLIC = ("", ".envs", ".policies", ".evaluation", ".oracle.routes", ".planning", ".training")

RELEASED_IN_47DB2A8 = {
    "": "InputError InvalidPlanError Move Oracle Plan State Track Train Verdict check_plan "
    "state_of",
    ".envs": "FEATURES DeadlockPenalty DispatchEnv parallel_env",
    ".envs.saved": "load_env",
    ".envs.scenarios": "Scenario scenarios_of",
    ".envs.staging": "env_of",
    ".evaluation.audit": "Findings examine write_replay",
    ".evaluation.config": "Tournament load_tournament",
    ".evaluation.episode": "play",
    ".evaluation.outcome": "Judgement judge",
    ".evaluation.recording": "Recorder Recording",
    ".evaluation.report": "write_report",
    ".evaluation.store": "Results load_results",
    ".evaluation.tournament": "run_tournament",
    ".oracle.routes": "Allocation Instance InvalidRoutePlanError Route RouteVerdict Train "
    "check_instance check_route_plan is_route_file load_instance save_instance two_train_line",
    ".policies": "DeadlockAvoidance Idle Lookahead Random Shield ShieldError ShortestPath "
    "TrainedAgent",
    ".policies.deadlock_avoidance": "DeadlockAvoidance",
    ".policies.idle": "Idle",
    ".policies.lookahead": "Lookahead",
    ".policies.random": "Random",
    ".policies.registry": "BUILT_IN PolicySpec policy_of",
    ".policies.shield": "Shield ShieldError",
    ".policies.shortest_path": "ShortestPath",
    ".policies.trained": "TrainedAgent is_agent",
}


@pytest.mark.parametrize("path", PUBLIC)
def test_every_public_name_loads_and_is_no_module(path):
    package = import_module(f"lineclear{path}")
    for name in package.__all__:
        assert not isinstance(getattr(package, name), type(package)), name


@pytest.mark.parametrize(("path", "names"), RELEASED_IN_47DB2A8.items())
def test_released_paths_give_the_objects_of_the_public_packages(path, names):
    old = import_module(f"lineclear{path}")
    public = import_module(f"lineclear{path if path in PUBLIC else path.rpartition('.')[0]}")
    for name in names.split():
        found = getattr(old, name)
        if name in public.__all__:
            assert found is getattr(public, name)
        elif name != "BUILT_IN":
            assert found is getattr(sys.modules[found.__module__], name)
    with pytest.raises(AttributeError, match="no_such_name"):
        old.no_such_name  # noqa: B018


def test_a_released_path_can_be_the_first_import_and_is_reached_by_dots():
    code = "import lineclear.evaluation.store; print(lineclear.evaluation.store.load_results)"
    assert b"function load_results" in subprocess.check_output([sys.executable, "-c", code])


@pytest.mark.parametrize(
    "reference",
    [
        "lineclear.policies:Lookahead",
        "lineclear.policies.lookahead:Lookahead",
        "lineclear.policies.shortest_path:ShortestPath",
    ],
)
def test_a_reference_to_our_policy_reaches_the_file_that_defines_it(reference):
    spec = policy_of(reference)
    module = type(spec.build(1)).__module__
    assert f"{module.replace('.', '/')}.py" in spec._sources()


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from lineclear.cli import main\n"
        "main(['--help'], standalone_mode=False)\n"
        "heavy = {'flatland', 'matplotlib', 'numba', 'scipy', 'torch', 'z3'}\n"
        "sys.exit(', '.join(heavy & sys.modules.keys()) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)
