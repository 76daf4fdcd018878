"""Sell 100 items to 1,000 buyers: a compiled agent of your own against the reference agents.

From this folder: threshenv compare --stock 100 --steps 1000 --agents limited_stock:KeepPace
"""

import threshenv
from threshenv_agents import Problem, UnsuitableTask, check_agent, compare


@threshenv.compiled
class KeepPace:
    """Nudges its price until items sell at the pace that would make them last."""

    def reset(self, task, rng):
        if task.stock is None:
            raise UnsuitableTask("KeepPace needs limited stock")
        self.price, self.rounds = 0.5, 0
        self.horizon, self.items_left = task.horizon, task.stock

    def act(self):
        return self.price

    def observe(self, threshold, feedback, accepted):
        pace = min(self.items_left / (self.horizon - self.rounds), 0.5)
        self.rounds += 1
        self.items_left -= accepted
        step = 0.5 * (accepted - pace) / self.rounds**0.6
        self.price = min(max(self.price + step, 0.0), 1.0)


if __name__ == "__main__":
    check_agent(KeepPace())
    problem = Problem("threshenv/Stock-v0", instance="random", horizon=1000, stock=100)
    print(compare([KeepPace(), "paced-ucb", "pooled-zooming"], problem, seeds=5))
