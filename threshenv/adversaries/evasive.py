"""The adversary `evasive`."""

import numpy as np

from .._types import RIGHT
from ..checks import number
from ..compilation import compiled
from ..model.catalogue import bump_count, hardest_epsilon, perturbed_plateau
from .base import FirstAdversary

_MOST_BUMPS = 100_000


@compiled
class Evasive(FirstAdversary):
    """Keeps the hard instance's bump wherever the learner has played least."""

    setting, lipschitz, posted_price = RIGHT, 1.0, True

    def __init__(self, horizon: int, /, epsilon: float | None = None) -> None:
        if epsilon is None:
            epsilon = min(1 / 72, hardest_epsilon(horizon))
        # Two places for the bump at least, or it could not move.
        epsilon = number("epsilon", epsilon, 1 / (36 * _MOST_BUMPS), 1 / 72)
        self.instances = [perturbed_plateau(epsilon, i + 1) for i in range(bump_count(epsilon))]
        self.window_width = 6 * epsilon

    def reset(self, horizon: int, rng: np.random.Generator) -> None:
        self.visits, self.fewest_visits = np.zeros(len(self.instances), np.int64), 0
        self.bump = self.first_bump = int(rng.integers(self.visits.size))

    def choose(self) -> int:
        # A whole sweep raises the floor, which takes a visit to every window: O(1) a round.
        while self.visits[self.bump] > self.fewest_visits:
            self.bump = (self.bump + 1) % self.visits.size
            if self.bump == self.first_bump:
                self.fewest_visits += 1
        return self.bump

    def observe(self, threshold: float, value: float) -> None:
        window = (threshold - 1 / 3) / self.window_width
        if 0 <= window < self.visits.size:
            self.visits[int(window)] += 1
