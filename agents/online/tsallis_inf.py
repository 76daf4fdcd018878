"""Tsallis-INF."""

import math

import numpy as np

from threshenv import Task, compiled

from .grid_agent import SamplingAgent, first_highest
from .implicit import normalise


@compiled(checked=False)
class TsallisInf(SamplingAgent):
    """Tsallis-INF (Zimmert and Seldin, 2021) on an even grid.

    Needs, for its guarantee, either setting; the instance may change every round.
    Guarantees expected regret O(L^⅓ T^⅔) against instances fixed in advance.

    With L̂_i the sum of arm i's estimated losses (1 − b) / p_i, it plays arm i with probability
    p_i = 4 / (η_t (L̂_i − x))², where η_t = 2 / √t, and x < min L̂ makes them sum to 1.
    """

    def reset(self, task: Task, rng: np.random.Generator) -> None:
        super().reset(task, rng)
        # With gains −L̂, this is Poly-INF's rule with η = √t and no exploration.
        self.gains, self.leader, self.round = np.zeros(self.points.size), 0, 0
        self.level = math.sqrt(self.points.size)

    def learn(self, arm: int, probability: float, feedback: float, accepted: bool) -> None:
        self.round += 1
        self.gains[arm] -= (1 - feedback) / probability
        if arm == self.leader:  # gains only fall, so no other arm can change who leads
            self.leader = first_highest(self.gains, self.gains.size)
        highest, eta = self.gains[self.leader], math.sqrt(self.round + 1)
        self.level = normalise(self.gains, highest, eta, 1.0, 0.0, self.level, self.chances)
