"""The environments as Stable-Baselines3 meets them."""

import gymnasium as gym
import numpy as np
import pytest

from threshenv.envs.registration import ENVIRONMENTS
from threshenv.wrappers import adapt
from threshenv_agents import to_sb3_vec_env

pytest.importorskip("stable_baselines3")

from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv


def native(env_id="threshenv/Online-v0", **kwargs):
    return gym.make_vec(env_id, 2, autoreset_mode="same_step", **kwargs)


def test_ppo_trains_on_the_bare_id(sb3):
    model = sb3.PPO("MlpPolicy", "threshenv/Online-v0", n_steps=64, seed=0, device="cpu")
    before = model.policy.parameters_to_vector()
    model.learn(128)
    assert model.env.envs[0].unwrapped.report().queries == 128
    assert not np.array_equal(model.policy.parameters_to_vector(), before)


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
@pytest.mark.parametrize(
    "choices",
    [{}, {"history": False}, {"actions": "grid", "feedback_reward": True, "regret_info": True}],
)
def test_every_id_passes_the_checker_without_a_warning(env_id, choices, recwarn):
    check_env(adapt(gym.make(env_id), **choices), warn=True)
    assert not recwarn.list


def test_subprocesses_play_what_one_process_plays():
    env_id, kwargs = "threshenv:threshenv/Online-v0", {"instance": "random", "horizon": 3}
    workers = make_vec_env(  # one, since each takes seconds to import PyTorch
        env_id, 1, seed=4, env_kwargs=kwargs, wrapper_class=adapt, vec_env_cls=SubprocVecEnv
    )
    local = to_sb3_vec_env(adapt(gym.make_vec(env_id, 1, autoreset_mode="same_step", **kwargs)))
    local.seed(4)
    try:
        np.testing.assert_array_equal(workers.reset(), local.reset())
        for actions in np.random.default_rng(0).uniform(-1, 1, (7, 1, 1)):
            for theirs, ours in zip(workers.step(actions)[:3], local.step(actions), strict=False):
                np.testing.assert_allclose(theirs, ours, rtol=1e-6)
    finally:
        workers.close()


@pytest.mark.parametrize(("kind", "length"), [("Online", "horizon"), ("Offline", "budget")])
def test_the_vec_env_equals_the_librarys_own(kind, length):
    env_id, kwargs = f"threshenv/{kind}-v0", {"instance": "random", length: 3}
    choices = {"actions": "grid", "regret_info": True}
    ours = to_sb3_vec_env(adapt(native(env_id, **kwargs), **choices))
    theirs = DummyVecEnv([lambda: adapt(gym.make(env_id, **kwargs), **choices)] * 2)
    assert ours.seed(9) == theirs.seed(9)
    endings = 0
    for _ in range(2):  # the second reset goes on with the same generators
        np.testing.assert_array_equal(ours.reset(), theirs.reset())
        for actions in np.random.default_rng(0).integers(11, size=(9, 2)):
            *arrays, infos = ours.step(actions)
            *expected_arrays, expected_infos = theirs.step(actions)
            for array, expected in zip(arrays, expected_arrays, strict=True):
                np.testing.assert_array_equal(array, expected, strict=True)
            for info, expected in zip(infos, expected_infos, strict=True):
                endings += "terminal_observation" in info
                info.setdefault("TimeLimit.truncated", False)
                assert info.keys() == expected.keys()
                for key in expected:
                    assert info[key] == pytest.approx(expected[key])
            assert ours.reset_infos == theirs.reset_infos
    assert endings >= 8


def test_attributes_methods_and_pictures():
    envs = to_sb3_vec_env(adapt(native(horizon=5, render_mode="rgb_array")))
    envs.reset()
    envs.step(np.array([[0.0], [1.0]]))
    assert [task.horizon for task in envs.get_attr("task")] == [5, 5]
    assert not envs.has_attr("no_such_thing")
    assert [report.regret for report in envs.env_method("report")] == pytest.approx([0, 1 / 4])
    envs.set_attr("label", "a")
    assert envs.get_attr("label", 1) == ["a"]
    with pytest.raises(ValueError, match="share one object"):
        envs.set_attr("label", "b", indices=[0])
    assert envs.render().shape[2] == 3


def test_the_wrong_environment_is_explained():
    with pytest.raises(ValueError, match="same_step"):
        to_sb3_vec_env(gym.make_vec("threshenv/Online-v0", 2))
    with pytest.raises(ValueError, match="make_vec"):
        to_sb3_vec_env(gym.make("threshenv/Online-v0"))


@pytest.mark.parametrize("inside", [True, False])
def test_episode_statistics_reach_the_logger(inside):
    record = gym.wrappers.vector.RecordEpisodeStatistics
    envs = native(horizon=3, instance="point-mass")
    choices = {"actions": "threshold", "regret_info": True}
    envs = adapt(record(envs), **choices) if inside else record(adapt(envs, **choices))
    envs = to_sb3_vec_env(envs)
    envs.reset()
    for step in range(1, 7):
        for info in envs.step(np.full((2, 1), 0.2))[3]:
            assert ("episode" in info) == (step % 3 == 0)
    assert (info["episode"]["l"], info["episode"]["r"]) == (3, pytest.approx(0.6))
    assert info["queries"] == 3
