"""The world with limited stock: a sale uses an item, and selling out ends the episode."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._types import Floats
from ..compilation import compiled
from ..model.instance import Instance
from ..model.maximize import maximize
from ..model.stock_programme import MAX_STATES, StockProgramme
from .records import Profile, Task
from .stationary import StationaryEpisode, StationaryWorld

_programme = lru_cache(maxsize=1)(StockProgramme)  # episodes on one instance share it


class StockEpisode(StationaryEpisode):
    """It keeps its rounds until a report asks, so that training never solves the programme."""

    _regret, _scored, _sold = 0.0, 0, 0
    _unscored: tuple[Any, ...] = ()

    @cached_property
    def programme(self) -> StockProgramme:
        return _programme(self.instance.values, self.task.steps, self.task.stock)

    def record(self, thresholds: Floats, *played: Any) -> None:
        self._unscored += ((thresholds.copy(), *played),)

    def regret(self) -> float:
        assert self.task.stock is not None
        if self._unscored:
            thresholds, sold = map(np.concatenate, zip(*self._unscored, strict=True))
            buyers_left = self.task.steps - self._scored - np.arange(sold.size)
            items_left = self.task.stock - self._sold - (np.cumsum(sold) - sold)
            self._regret += self.programme.regret(thresholds, buyers_left, items_left)
            self._scored, self._sold = self._scored + sold.size, self._sold + int(sold.sum())
            self._unscored = ()
        return self._regret

    def optimum(self, best_utility: float) -> float:
        return self.programme.optimal_revenue

    def mean_utility(self, thresholds: Floats) -> Floats:
        """What a fixed price earns a buyer in the fluid limit, where stock caps its sales."""
        pace = (self.task.stock or 0) / self.task.steps
        return thresholds * np.minimum(self.instance.values.survival(thresholds), pace)

    def best(self) -> tuple[float, float]:
        return maximize(self.mean_utility, self.instance._breakpoints)

    def profile(self, cells: int) -> Profile:
        profile = super().profile(cells)
        sold = self._sold + sum(int(sales.sum()) for _, sales in self._unscored)
        return replace(profile, items_left=(self.task.stock or 0) - sold)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "programme"}


@compiled(checked=False)
class StockWorld(StationaryWorld):
    def __init__(self, task: Task, instance: Any, instance_kwargs: dict[str, Any] | None) -> None:
        assert task.stock is not None
        self.stock = task.stock
        if (states := task.steps * min(self.stock, task.steps)) > MAX_STATES:
            raise ValueError(
                f"exact regret needs horizon × stock to be at most {MAX_STATES:,}, not {states:,}"
            )
        super().__init__(task, instance, instance_kwargs, StockEpisode)
        if self.fixed_instance or isinstance(instance, str):
            _require_posted_price(self.family(np.random.default_rng(0)))

    def allocate(self, count: int, block: int) -> None:
        super().allocate(count, block)
        self.items_left = np.zeros(count, np.int64)
        self.sold = np.zeros((count, block + 8), np.bool_)

    def start(self, i: int, rng: np.random.Generator, shared: bool) -> StationaryEpisode:
        episode = super().start(i, rng, shared)
        _require_posted_price(episode.instance)
        self.items_left[i] = self.stock
        return episode

    def start_all(self, indices: list[int], rng: np.random.Generator) -> list[Any]:
        self.items_left[indices] = self.stock
        return super().start_all(indices, rng)

    def played(self, i: int, slots: slice) -> tuple[Any, ...]:
        return (self.sold[i, slots].copy(),)

    @compiled
    def pay(self, i: int, slot: int, threshold: float, value: float) -> float:
        return threshold

    @compiled
    def observe(self, i: int, slot: int, threshold: float, value: float) -> bool:
        self.sold[i, slot] = sold = value >= threshold
        self.items_left[i] -= sold
        return self.items_left[i] > 0

    @compiled
    def show(self, i: int, slot: int, extras: Floats) -> None:
        extras[0] = self.items_left[i] / self.stock


def _require_posted_price(instance: Instance) -> None:
    if not instance.posted_price:
        raise ValueError(
            f"limited stock needs a posted price (g = γ), which {instance.name} is not"
        )
