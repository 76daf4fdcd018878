"""Stable-Baselines3's VecEnv over a Gymnasium vector environment. Importing this loads PyTorch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

Info = dict[str, Any]


class NativeVecEnv(VecEnv):
    """All sub-environments share one object, so attributes and methods are that object's."""

    def __init__(self, envs: VectorEnv) -> None:
        if not isinstance(envs, VectorEnv):
            raise ValueError(f"expected a vector environment from gym.make_vec, got {envs!r}")
        if envs.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise ValueError(
                "Stable-Baselines3 resets in the step that ends an episode: "
                'give gym.make_vec autoreset_mode="same_step"'
            )
        self.vector_env = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        if any(options != self._options[0] for options in self._options):
            raise ValueError("all sub-environments take the same reset options")
        seeds: Any = self._seeds
        observations, info = self.vector_env.reset(seed=seeds, options=self._options[0] or None)
        self.reset_infos = _split(info, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.vector_env.step(self._actions)
        dones = terminated | truncated
        infos = _split(info, self.num_envs)
        for i in np.flatnonzero(dones).tolist():
            # After a same-step reset the outer keys are the new episode's, apart from those that
            # a vector wrapper adds about the old one, such as its statistics.
            self.reset_infos[i] = outer = infos[i]
            final_info, final_observation = outer.pop("final_info", {}), outer.pop("final_obs")
            infos[i] = {
                **outer,
                **final_info,
                "terminal_observation": final_observation,
                "TimeLimit.truncated": bool(truncated[i] and not terminated[i]),
            }
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.vector_env.close()

    def get_images(self) -> Sequence[Any]:
        return self.vector_env.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value = getattr(self._owner(attr_name), attr_name)
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._need_all(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call the vector environment's method once. `report` gives each sub-environment's own."""
        method = getattr(self._owner(method_name), method_name)
        if method_name in ("report", "finished_report"):
            return [method(i) for i in self._get_indices(indices)]
        self._need_all(indices)
        return [method(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        wrapped = any(isinstance(layer, wrapper_class) for layer in self._layers())
        return [wrapped for _ in self._get_indices(indices)]

    def _layers(self) -> list[Any]:
        layers: list[Any] = [self.vector_env]
        while isinstance(layers[-1], VectorWrapper):
            layers.append(layers[-1].env)
        return layers

    def _owner(self, name: str) -> Any:
        return next((layer for layer in self._layers() if hasattr(layer, name)), self.vector_env)

    def _need_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError("the sub-environments share one object: leave out indices")


def _split(info: Info, count: int) -> list[Info]:
    """Gymnasium's arrays with masks, as one dictionary for each sub-environment."""
    infos: list[Info] = [{} for _ in range(count)]
    for key, values in info.items():
        if key.startswith("_") and key[1:] in info:
            continue
        entries = _split(values, count) if isinstance(values, dict) else values
        for i in np.flatnonzero(info.get(f"_{key}", np.ones(count))).tolist():
            infos[i][key] = entries[i]
    return infos
