import gzip
import pickle
from copy import deepcopy

import gymnasium
import numpy as np
import pytest
from flatland.envs.observations import TreeObsForRailEnv
from gymnasium.error import ResetNeeded
from gymnasium.wrappers.vector import DictInfoToList, RecordEpisodeStatistics

from lineclear import InputError
from lineclear.envs import BatchEnv, DispatchEnv
from lineclear.envs.scenarios.scenario import Scenario
from tests.art import draw
from tests.envs.staged import LOOP, SHORTEST, WAIT, Staged, staged

ID = "lineclear.envs:lineclear/Dispatch-v{}"
SMALL = {"generate": {"trains": 4, "malfunction_interval": 100}}
STOPS = {"generate": {"trains": 5, "cities": 3, "stops": 1}, "rewards": "ecml2026"}


def make(count, mode="vector_entry_point", version=0, **options):
    return gymnasium.make_vec(ID.format(version), count, mode, **options)


def play(envs, steps, seed=1):
    """All that the envs return, with actions that pay no heed to the masks."""
    listed, random = DictInfoToList(envs), np.random.default_rng(0)
    seen = [listed.reset(seed=seed)]
    for _ in range(steps):
        seen.append(listed.step(random.choice(3, envs.num_envs, p=(0.15, 0.7, 0.15))))
    return seen


def plain(info):
    """One env's info as a flat list that can be compared up to rounding."""
    credits = info.get("credits", ())
    if isinstance(credits, np.ndarray):
        credits = credits[credits["train"] >= 0].tolist()
    flat = {f"credit {c[0]} {place}": float(c[place]) for c in credits for place in (1, 2, 3)}
    rest = {key: info[key] for key in info.keys() - {"credits", "rewards", "action_mask"}}
    return flat | info.get("rewards", {}) | rest | {"mask": str(info["action_mask"])}


@pytest.mark.parametrize(
    ("version", "options"),
    [
        (0, {"scenario": [SMALL, "flatland3/1"]}),
        (0, {"scenario": SMALL, "deadlock": "blocked", "on_deadlock": "continue", "wait_steps": 9}),
        (0, {"scenario": "flatland3/1", "mask_unsafe": True, "deadlock": "none"}),
        (0, {"scenario": staged(draw(LOOP, "EW")), "weights": {"flatland": 3, "deadlock": 5}}),
        (0, {"scenario": staged(draw("╶A──a╴", "E"))}),
        (1, {"scenario": STOPS, "on_deadlock": "continue", "weights": {"congestion": 3}}),
        (1, {"scenario": "flatland3/2", "mask_unsafe": True, "weights": {"congestion": 1}}),
    ],
)
def test_it_returns_what_the_real_envs_do_over_several_episodes(version, options):
    steps = 20 if isinstance(options["scenario"], Staged) else 220
    ours = play(make(2, version=version, maps=None, **options), steps)
    theirs = play(make(2, "sync", version, **options), steps)
    for (*got, infos), (*wanted, real_infos) in zip(ours, theirs, strict=True):
        for array, real in zip(got, wanted, strict=True):
            assert array.dtype == real.dtype
            np.testing.assert_allclose(array, real, atol=1e-12)
        assert list(map(plain, infos)) == [pytest.approx(plain(info)) for info in real_infos]
    assert any(np.any(step[2] | step[3]) for step in ours[1:]) or version


def test_what_the_quick_search_leaves_open_goes_to_the_oracle():
    def statuses(budget):
        envs = BatchEnv(1, staged(draw("╶b┭A┮────┭B┮a╴\n  └─┘    └─┘", "EW")), budget=budget)
        envs.reset(seed=0)
        infos = [envs.step([SHORTEST])[4] for _ in range(2)]
        return infos[-1]["status"][0], infos[-1]["rewards"]["deadlock"][0]

    assert statuses(None) == ("dead", -4)
    assert statuses(1) == ("unknown", 0)


def test_threads_change_nothing():
    one, three = (play(make(48, scenario=SMALL, maps=2, threads=n), 60, [1] * 48) for n in (1, 3))
    np.testing.assert_equal(one, three)


def test_later_episodes_are_the_pools_and_flatlands_own_for_their_seeds():
    starts = [
        (observation, info)
        for observations, *_, infos in play(make(4, scenario=SMALL, maps=3), 300)[1:]
        for observation, info in zip(observations, infos, strict=True)
        if "seed" in info
    ]
    assert {info["seed"] for _, info in starts} == {1_000_000, 1_000_001, 1_000_002}
    observation, info = starts[-1]
    assert np.array_equal(observation, DispatchEnv(SMALL).reset(seed=int(info["seed"]))[0])


def test_a_map_is_generated_once_unless_its_file_is_damaged(tmp_path, monkeypatch):
    built, build = [], Scenario.build
    monkeypatch.setenv("LINECLEAR_CACHE", str(tmp_path))
    monkeypatch.setattr(Scenario, "build", lambda *given: built.append(1) or build(*given))
    first, again = (play(make(1, version=1, scenario=STOPS), 20) for _ in range(2))
    np.testing.assert_equal(first, again)
    (path,) = tmp_path.rglob("1.json.gz")
    assert len(built) == len(list(tmp_path.rglob("*.gz")))
    for damage in (path.read_bytes()[:-9], b"", gzip.compress(b"[]"), gzip.compress(b"{}")):
        built.clear()
        path.write_bytes(damage)
        np.testing.assert_equal(play(make(1, version=1, scenario=STOPS), 20), first)
        assert built == [1]


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LINECLEAR_CACHE", str(tmp_path / "file"))
    assert make(1, scenario=SMALL).reset(seed=3)[1]["seed"].tolist() == [3]


def test_a_mask_resets_some_envs_and_leaves_the_others():
    envs = make(2, scenario=SMALL)
    envs.reset(seed=1)
    before = [envs.step([SHORTEST] * 2) for _ in range(3)][-1][0]
    after, info = envs.reset(seed=[None, 1], options={"reset_mask": np.array([False, True])})
    assert np.array_equal(after, [before[0], DispatchEnv(SMALL).reset(seed=1)[0]])
    assert info["_seed"].tolist() == [False, True]


@pytest.mark.parametrize("copy", [deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_plays_on_by_itself(copy):
    envs = BatchEnv(2, SMALL, features=2, maps=2)
    play(envs, 10)
    twin = copy(envs)
    np.testing.assert_equal(*([each.step([1, 1]) for _ in range(60)] for each in (twin, envs)))


def test_gymnasiums_wrappers_and_calls_work():
    envs = RecordEpisodeStatistics(make(2, scenario=SMALL, maps=2, render_mode="rgb_array"))
    envs.reset(seed=1)
    single = DispatchEnv(SMALL, render_mode="rgb_array")
    single.reset(seed=2)
    assert np.array_equal(envs.render()[1], single.render())
    assert np.array_equal(envs.unwrapped.call("action_masks")[1], single.action_masks())
    assert any("episode" in envs.step([SHORTEST] * 2)[4] for _ in range(200))


class Odd(Staged):
    def build(self, seed, observation=None):
        env = super().build(seed)
        self.seeds[0](env)
        return env


def odd(change):
    return Odd("odd", draw(LOOP, "EW"), seeds=(change,))


class OwnRewards:
    pass


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observation": TreeObsForRailEnv(1)}, "cannot play a Flatland observation builder"),
        ({"scenario": odd(lambda env: setattr(env, "rewards", OwnRewards()))}, "reward OwnRewards"),
        ({"scenario": odd(lambda env: setattr(env, "acceleration_delta", 0.5))}, "delta of 0.5"),
        (
            {"scenario": {"generate": {}, "timetable": {"trains": 2, "delay_interval": 10}}},
            "the effect IntermediateStopMalfunctionEffectsGenerator",
        ),
        ({"scenario": {"generate": {}, "timetable": {"trains": 2, "closures": 1}}}, "ClosedTrack"),
        ({"threads": 0}, "threads: should be greater"),
        ({"mapz": 3}, "did you mean 'maps'"),
    ],
)
def test_what_it_cannot_play_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        BatchEnv(1, **options).reset(seed=1)


@pytest.mark.parametrize("actions", [[0], [0, 3], [-1, 0], [1.0, 0.0], [None, 1], [[0], [1]]])
def test_bad_actions_are_refused(actions):
    envs = BatchEnv(2, staged(draw(LOOP, "EW")))
    with pytest.raises(ResetNeeded):
        envs.step([WAIT] * 2)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        envs.step(actions)
