"""Poly-INF, the algorithm of Theorem 5.1."""

import math

import numpy as np

from threshenv import Task, compiled

from .grid_agent import SamplingAgent
from .implicit import normalise


@compiled(checked=False)
class PolyInf(SamplingAgent):
    """The paper's online algorithm: Poly-INF (Audibert and Bubeck, 2010) on an even grid.

    Needs, for its guarantee, either setting; the instance may change every round.
    Guarantees pseudo-regret O(L^⅓ T^⅔) against any adversary. That bounds the expected regret
    that is reported here only where the instances are fixed in advance.

    With V_i the sum of arm i's estimated gains b / p_i, it plays arm i with probability
    p_i = (η / (C − V_i))² + x / K, where η = √(5T), x = min(1/2, √(3K / T)), and C > max V makes
    the probabilities sum to 1.
    """

    def reset(self, task: Task, rng: np.random.Generator) -> None:
        super().reset(task, rng)
        arms = self.points.size
        self.eta = math.sqrt(5 * task.steps)
        self.exploration = min(0.5, math.sqrt(3 * arms / task.steps))
        self.gains, self.highest_gain = np.zeros(arms), 0.0
        self.level = self.eta * math.sqrt(arms / (1 - self.exploration))  # C

    def learn(self, arm: int, probability: float, feedback: float, accepted: bool) -> None:
        if feedback == 0:
            return
        self.gains[arm] += feedback / probability
        self.highest_gain = max(self.highest_gain, self.gains[arm])
        mass, floor = 1 - self.exploration, self.exploration / self.gains.size
        self.level = normalise(
            self.gains, self.highest_gain, self.eta, mass, floor, self.level, self.chances
        )
