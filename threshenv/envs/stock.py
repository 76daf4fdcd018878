"""The environment with limited stock."""

from typing import Any

import gymnasium as gym

from ..play.records import Task
from ..play.stock import StockEpisode, StockWorld
from .base import ThresholdEnv


class StockEnv(ThresholdEnv, gym.Env[Any, Any]):  # skrl looks at direct bases only
    """Sell `stock` items to `horizon` buyers at posted prices: `threshenv/Stock-v0`.

    ## Action
    `Box(0, 1, (1,), float64)`: the price, as in `OnlineEnv`.

    ## Observation
    `Box(0, 1, (5,), float64)`: the last price, its revenue, whether it sold, the share of buyers
    left, and the share of stock left. Every sale shows, and one at price 0 uses an item too.

    ## Reward
    The price if the buyer's value reaches it, else 0.

    ## End
    `terminated` by the last buyer or the last item, never `truncated`.

    ## Arguments
    - `instance`, `instance_kwargs`: as for `OnlineEnv`, but a posted price (g = γ) only.
    - `horizon`: the number of buyers.
    - `stock`: the number of items; a tenth of the horizon by default.
    - `render_mode`: "ansi" or "rgb_array".

    >>> round(StockEnv(horizon=2, stock=1).optimal_revenue, 6)
    0.390625
    """

    def __init__(
        self,
        *,
        instance: Any = None,
        instance_kwargs: dict[str, Any] | None = None,
        horizon: int = 10_000,
        stock: int | None = None,
        reveal_acceptance: bool = True,
        render_mode: str | None = None,
    ) -> None:
        if not reveal_acceptance:
            raise ValueError(
                "reveal_acceptance cannot be False with limited stock: every sale shows"
            )
        if stock is None:
            stock = max(Task(horizon=horizon).steps // 10, 1)
        task = Task(horizon=horizon, stock=stock, reveal_acceptance=True)
        super().__init__(StockWorld(task, instance, instance_kwargs), render_mode)

    @property
    def optimal_revenue(self) -> float:
        """What the best policy expects on the true instance: V(horizon, stock). For evaluation."""
        episode = self._episodes.current[0]
        episode = episode or StockEpisode(self.task, self.np_random, self.instance)
        return episode.programme.optimal_revenue
