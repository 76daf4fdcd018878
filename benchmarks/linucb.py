"""MABWiser's LinUCB as an agent, written as any user of threshenv would write it."""

import numpy as np
from mabwiser.mab import MAB, LearningPolicy


class LinUcb:
    """One linear model of revenue for each price. The defaults were chosen on seeds from 1000."""

    def __init__(self, prices=10, alpha=0.5):
        self.prices, self.alpha = [(i + 1) / prices for i in range(prices)], alpha

    def reset(self, task, rng):
        policy = LearningPolicy.LinUCB(alpha=self.alpha)
        self.bandit = MAB(self.prices, policy, seed=int(rng.integers(2**31)))
        self.untried = list(self.prices)  # it cannot predict before it has been fitted

    def act(self, features):
        self.context = np.append(1.0, features)[None]
        return self.untried.pop() if self.untried else self.bandit.predict(self.context)

    def observe(self, threshold, feedback, accepted):
        self.bandit.partial_fit([threshold], [feedback], self.context)
