"""What a wrapper needs to know of the environment beneath it."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

from ..checks import MAX_STEPS, whole_number
from ..envs.actions import action_space, observation_space
from ..play.records import Report, Task


def task_of(env: Any) -> Task:
    """The task of a scalar environment, a native vector one, or Gymnasium's sync or async one."""
    core = getattr(env, "unwrapped", None)
    task = getattr(core, "task", None)
    if task is None and isinstance(core, gym.vector.SyncVectorEnv | gym.vector.AsyncVectorEnv):
        task = core.call("task")[0] if core.call("has_wrapper_attr", "task")[0] else None
    if not isinstance(task, Task):
        raise ValueError(f"expected a threshenv environment from gym.make or make_vec, got {env!r}")
    return task


def need_scalar(wrapper: object, env: Any) -> None:
    if isinstance(env, VectorEnv):
        name = type(wrapper).__name__
        raise ValueError(f"for a vector environment use threshenv.wrappers.vector.{name}")


def need_vector(wrapper: object, env: Any) -> None:
    if isinstance(env, gym.Env):
        name = type(wrapper).__name__
        raise ValueError(f"for a scalar environment use threshenv.wrappers.{name}")


def need_raw_actions(wrapper: object, space: gym.Space[Any]) -> None:
    if space != action_space():
        raise ValueError(
            f"{type(wrapper).__name__} needs an environment whose action is the threshold, "
            f"not {space}: use one action wrapper only"
        )


def need_raw_observations(wrapper: object, space: gym.Space[Any], task: Task) -> None:
    if space != observation_space(task):
        raise ValueError(
            f"{type(wrapper).__name__} reads threshenv's own observation, not {space}: "
            "apply it before any wrapper that changes observations"
        )


def cast_space(space: gym.Space[Any], dtype: Any) -> gym.spaces.Box:
    kind = np.dtype(dtype)
    if kind.kind != "f" or not isinstance(space, gym.spaces.Box):
        raise ValueError(
            f"only a Box can be cast, and only to a type of float: not {space} to {kind}"
        )
    return gym.spaces.Box(space.low.astype(kind), space.high.astype(kind), dtype=kind.type)


def regret_key(task: Task) -> str:
    return "simple_regret" if task.offline else "regret"


def regret_in(report: Report, key: str) -> float:
    # Loggers and Minari take neither None nor NaN, and nothing is lost before a recommendation.
    return float(report[key] or 0.0)


def refresh_period(every: int | None) -> int:
    """Steps between two refreshes of the regret. For None, more than any episode has."""
    return MAX_STEPS + 2 if every is None else whole_number("every", every, 1, MAX_STEPS)
