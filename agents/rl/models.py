"""From plain settings to a Stable-Baselines3 model. Importing this loads PyTorch."""

import copy
import importlib
import inspect
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise

from threshenv import checks

from .algorithms import Algorithm, Settings

# Set here, so that a seed alone decides a result.
_RESERVED = ("self", "policy", "env", "seed", "device", "_init_setup_model")


class SpacesOnly(gym.Env[Any, Any]):
    """Tells a model its spaces. It has no episode behind it, and cannot be stepped."""

    def __init__(self, observation_space: gym.Space[Any], action_space: gym.Space[Any]) -> None:
        self.observation_space, self.action_space = observation_space, action_space

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        return np.zeros(self.observation_space.shape or ()), {}


@dataclass(frozen=True)
class LinearDecay:
    start: float

    def __call__(self, progress_remaining: float) -> float:
        return self.start * max(progress_remaining, 0.0)


def merge_settings(defaults: Settings, overrides: Settings, num_envs: int = 1) -> Settings:
    """`overrides` on top of `defaults`. The two `policy_kwargs` are merged as well."""
    settings = {**defaults, **overrides}
    if isinstance(overrides.get("policy_kwargs"), dict):
        settings["policy_kwargs"] = defaults.get("policy_kwargs", {}) | overrides["policy_kwargs"]
    if "n_steps" in settings:
        settings["n_steps"] = checks.whole_number(
            "n_steps", settings["n_steps"], 1, checks.MAX_STEPS
        )
    if "n_epochs" in defaults and "batch_size" not in overrides:
        # PPO wants minibatches that divide the rollout, and the user may have changed that.
        rollout = settings["n_steps"] * num_envs
        count = max(1, rollout // settings["batch_size"])
        while rollout % count:
            count -= 1
        settings["batch_size"] = rollout // count
    return settings


def build_model(algorithm: Algorithm, env: Any, settings: Settings, seed: int) -> Any:
    """A model on the CPU. Call this with private streams in use: it draws from the global ones."""
    model_class = getattr(importlib.import_module(algorithm.package), algorithm.class_name)
    known = [key for key in inspect.signature(model_class).parameters if key not in _RESERVED]
    for key in settings:
        if key in _RESERVED:
            raise ValueError(f"{algorithm.name} sets {key} itself")
        if key not in known:
            raise checks.unknown_name(f"{algorithm.name} setting", key, known)
    try:
        model = model_class(algorithm.policy, env, device="cpu", **as_arguments(settings))
    except (AssertionError, TypeError, RuntimeError) as error:
        raise ValueError(f"{algorithm.name} refused its settings: {error}") from error
    model.action_space.seed(seed)
    if not settings.get("verbose") and not settings.get("tensorboard_log"):
        model.set_logger(Logger(None, []))  # the default one leaves a temporary folder behind
    return model


def as_arguments(settings: Settings) -> Settings:
    """Expand the three plain spellings of what Stable-Baselines3 takes as objects."""
    arguments = copy.deepcopy(settings)
    for key in ("learning_rate", "clip_range"):
        if isinstance(arguments.get(key), str):
            arguments[key] = _schedule(key, arguments[key])
    if isinstance(arguments.get("action_noise"), int | float):
        spread = checks.number("action_noise", arguments["action_noise"], 0, np.inf, "[)")
        arguments["action_noise"] = NormalActionNoise(np.zeros(1), np.full(1, spread))
    network = arguments.get("policy_kwargs")
    if isinstance(network, dict) and isinstance(network.get("activation_fn"), str):
        name, known = network["activation_fn"], torch.nn.modules.activation.__all__
        if name not in known:
            raise checks.unknown_name("activation_fn", name, known)
        network["activation_fn"] = getattr(torch.nn, name)
    return arguments


def _schedule(key: str, text: str) -> LinearDecay:
    """RL Zoo's spelling of a linear fall to 0."""
    prefix, _, start = text.partition("_")
    try:
        if prefix == "lin":
            return LinearDecay(checks.number(key, float(start), 0, np.inf, "()"))
    except ValueError:
        pass
    raise ValueError(f'{key} must be a number, or like "lin_3e-4" to fall to 0, got {text!r}')
