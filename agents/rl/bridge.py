"""The way from threshenv's vector environment into Stable-Baselines3."""

from typing import TYPE_CHECKING

from gymnasium.vector import VectorEnv

from .extra import need_extra

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def to_sb3_vec_env(envs: VectorEnv) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` over a vector environment, wrapped or not.

    Make `envs` with `gym.make_vec(..., autoreset_mode="same_step")`. A step stays one array
    operation, where `DummyVecEnv` would loop over scalar environments.

    >>> import gymnasium as gym
    >>> envs = gym.make_vec("threshenv/Online-v0", 4, autoreset_mode="same_step")
    >>> to_sb3_vec_env(envs).reset().shape
    (4, 4)
    """
    need_extra("to_sb3_vec_env")
    from .vec_env import NativeVecEnv

    return NativeVecEnv(envs)
