import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from threshenv.wrappers import adapt

ONLINE = "threshenv/Online-v0"


@pytest.mark.parametrize(("history", "dtype"), [(False, np.float32), (True, "float64")])
def test_a_scalar_environment_and_its_stored_spec(history, dtype):
    env = adapt(gym.make(ONLINE), history=history, dtype=dtype)
    for each in (env, gym.make(EnvSpec.from_json(env.spec.to_json()))):
        for observation in (each.reset(seed=0)[0], each.step(0.0)[0]):
            assert observation.dtype == each.observation_space.dtype == dtype
            assert observation in each.observation_space


def test_a_vector_environment_and_its_final_observations():
    envs = gym.make_vec(ONLINE, 2, instance="point-mass", horizon=1, autoreset_mode="same_step")
    envs = adapt(envs, actions="threshold", history=False, dtype=np.float32)
    assert envs.reset(seed=0)[0].dtype == envs.single_observation_space.dtype == np.float32
    observations, *_, info = envs.step([0.25, 0.5])
    assert observations in envs.observation_space
    expected = np.float32([[0.25, 0.25, 1, 0], [0.5, 0, 0, 0]])
    np.testing.assert_array_equal(np.stack(info["final_obs"]), expected, strict=True)


def test_a_type_that_would_lose_the_observation_is_refused():
    with pytest.raises(ValueError, match="type of float"):
        adapt(gym.make(ONLINE), dtype=int)
