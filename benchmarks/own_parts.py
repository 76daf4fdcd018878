"""An agent and an adversary as a user would write them."""

from typing import Any

import numpy as np

import threshenv


@threshenv.compiled
class EpsilonGreedy:
    def reset(self, task: Any, rng: Any) -> None:
        self.rng, self.arm = rng, 0
        self.grid = np.arange(11) / 10
        self.counts, self.means = np.zeros(11), np.zeros(11)

    def act(self) -> float:
        self.arm = self.rng.integers(0, 11) if self.rng.random() < 0.1 else self.means.argmax()
        return self.grid[self.arm]

    def observe(self, threshold: float, feedback: float, accepted: bool) -> None:
        self.counts[self.arm] += 1
        self.means[self.arm] += (feedback - self.means[self.arm]) / self.counts[self.arm]


@threshenv.compiled
class Boycott(threshenv.Adversary):
    setting, lipschitz, posted_price = "right-lipschitz", 1.0, True
    instances = (
        threshenv.Instance(threshenv.Uniform(0.1, 0.4)),
        threshenv.Instance(threshenv.Uniform(0.5, 1.0)),
    )

    def reset(self, horizon: int, rng: Any) -> None:
        self.rounds_to_go = 0

    def choose(self) -> int:
        return 0 if self.rounds_to_go else 1

    def observe(self, threshold: float, value: float) -> None:
        self.rounds_to_go = 5 if threshold > 0.5 else max(self.rounds_to_go - 1, 0)
