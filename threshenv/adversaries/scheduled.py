"""What the adversaries that ignore the learner share."""

import numpy as np

from .base import FirstAdversary


class Scheduled(FirstAdversary):
    """Goes through its instances in turn, in `phases` equal parts of the horizon."""

    phases: int

    def reset(self, horizon: int, rng: np.random.Generator) -> None:
        self.horizon, self.round, self.size = horizon, 0, len(self.instances)

    def choose(self) -> int:
        return (
            int(min(self.round, self.horizon - 1) * float(self.phases) / self.horizon) % self.size
        )

    def observe(self, threshold: float, value: float) -> None:
        self.round += 1
