"""skrl and TorchRL. What each needs is checked always, and the library itself where installed."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

from threshenv import wrappers
from threshenv.envs.registration import ENVIRONMENTS

ONLINE = "threshenv/Online-v0"
LOSS = 1 / 4 - 0.25 * 0.75  # of each round at the threshold 0.25
# The libraries' own deprecation notices are no concern of ours.
lenient = pytest.mark.filterwarnings("ignore")


def scalar():
    return gym.make(ONLINE, horizon=4)


def native(mode="same_step"):
    return gym.make_vec(ONLINE, 3, horizon=4, autoreset_mode=mode)


def with_regret(env):
    return wrappers.adapt(env, actions="grid", cells=4, regret_info=True, dtype="float32")


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_a_class_of_gymnasiums_is_a_direct_base_as_skrl_requires(env_id):
    assert gym.Env in type(gym.make(env_id).unwrapped).__bases__
    assert gym.vector.VectorEnv in type(gym.make_vec(env_id).unwrapped).__bases__


@pytest.mark.parametrize("name", wrappers.vector.__all__)
@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
def test_vector_wrappers_state_their_autoreset_mode_and_pass_calls_on(name, mode):
    envs = getattr(wrappers.vector, name)(native(mode))
    assert envs.autoreset_mode is envs.metadata["autoreset_mode"] is mode
    envs.reset(seed=0)
    assert envs.call("render") == (None, None, None)
    assert [report.queries for report in envs.call("report")] == [0, 0, 0]


def test_scores_in_info_have_a_dtype_and_stay_plain_numbers():
    info = wrappers.RegretInfo(scalar()).reset(seed=0)[1]
    assert [entry.dtype for entry in pickle.loads(pickle.dumps(info)).values()] == [np.int64, float]
    assert json.dumps(info) == '{"queries": 0, "regret": 0.0}'
    envs = gym.make_vec(ONLINE, 2, "sync", wrappers=[wrappers.RegretInfo])
    batch = envs.reset(seed=0)[1]
    assert (batch["queries"].dtype, batch["regret"].dtype) == (np.int64, float)


@lenient
@pytest.mark.parametrize("make", [scalar, native])
@pytest.mark.parametrize(("wrap", "action"), [(lambda env: env, 0.25), (with_regret, 1)])
def test_skrl(make, wrap, action):
    wrap_env = pytest.importorskip("skrl.envs.wrappers.torch").wrap_env
    import torch

    env = wrap_env(wrap(make()), verbose=False)
    env.reset()
    for _ in range(4):
        terminated = env.step(torch.full((env.num_envs, 1), action))[2]
        env.render()
    assert terminated.all()
    report = env.unwrapped.finished_report(*[0] * (make is native))
    assert report.regret == pytest.approx(4 * LOSS)


@lenient
@pytest.mark.parametrize("make", [scalar, native, lambda: native("disabled")])
def test_torchrl(make):
    envs = pytest.importorskip("torchrl.envs")
    import torch

    env = envs.GymWrapper(with_regret(make()), categorical_action_encoding=True)
    if make is not native:  # for which TorchRL adds a reader by itself
        env.auto_register_info_dict()

    def policy(tensordict):
        return tensordict.set("action", torch.ones(env.batch_size, dtype=torch.int64))

    steps = env.rollout(8, policy, break_when_any_done=False)["next"]
    assert (steps["done"][..., 0] == torch.tensor([0, 0, 0, 1] * 2)).all()
    expected = np.broadcast_to(LOSS * np.array([1, 2, 3, 4] * 2), steps["regret"].shape)
    assert steps["regret"].numpy() == pytest.approx(expected)
    envs.check_env_specs(env)
