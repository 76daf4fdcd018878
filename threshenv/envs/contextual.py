"""The environment whose buyers have features."""

from typing import Any

import gymnasium as gym

from .._types import Floats
from ..play.contextual import ContextualWorld, FeatureLoop
from ..play.records import Task
from ..play.round import FastLoop
from .base import ThresholdEnv


class ContextualEnv(ThresholdEnv, gym.Env[Floats, Any]):
    """Set a price for each buyer, from their features: `threshenv/Contextual-v0`.

    ## Action
    `Box(0, 1, (1,), float64)`: the price γ, as in `threshenv/Online-v0`.

    ## Observation
    The last price, its feedback, whether it sold and the share of rounds left, then the
    `task.features` features of the coming buyer, each in [-1, 1]. `info` is always empty.

    ## Reward
    The price if the buyer's latent value reaches it, else 0.

    ## End
    `terminated` after `horizon` steps, never `truncated`. A further step raises ResetNeeded.

    ## Arguments
    - `instance`: "linear" (the default), "table", a `ContextualInstance`, or a function from a
      generator to one. `instance_kwargs` holds a named instance's parameters.
    - `horizon`: the number of buyers.
    - `reveal_acceptance`: show a sale at the price 0 as accepted too.
    - `render_mode`: "ansi" or "rgb_array".

    >>> env = ContextualEnv(instance_kwargs={"theta": [0.2, -0.1]})
    >>> observation, info = env.reset(seed=0)
    >>> _ = env.step(env.instance.best_threshold(observation[4:]))
    >>> env.task.features, round(env.report().regret, 9)
    (2, 0.0)
    """

    def __init__(
        self,
        *,
        instance: Any = "linear",
        instance_kwargs: dict[str, Any] | None = None,
        horizon: int = 10_000,
        reveal_acceptance: bool = False,
        render_mode: str | None = None,
    ) -> None:
        task = Task(horizon=horizon, reveal_acceptance=bool(reveal_acceptance))
        source = "linear" if instance is None else instance
        super().__init__(ContextualWorld(task, source, instance_kwargs), render_mode)

    def _fast_loop(self, agent: Any) -> FastLoop:
        loop = FeatureLoop(self._started().rounds, agent)
        return loop if loop.is_compiled() else super()._fast_loop(agent)
