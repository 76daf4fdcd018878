"""Tsallis-INF with no horizon, on cells that halve as they are played."""

import math

import numpy as np

from threshenv import Task, compiled

from ..grids import lipschitz_of
from .implicit import normalise
from .ladder import Ladder

ROOM = 512  # splitting stops at this many cells


@compiled(checked=False)
class Hedge:
    """What `guarded-zooming` plays while the world moves too fast to be followed.

    A cell is paid the most that any threshold in it could have earned, x. Each round every cell
    gains its recent mean m, and the one played gains (x − m) / p on top. That estimate is unbiased,
    and far steadier than x / p. The learning rate follows the same surprises x − m.
    """

    def __init__(self, task: Task, ladder: Ladder) -> None:
        self.ladder, self.posted_price = ladder, task.posted_price
        self.lipschitz = float(lipschitz_of(task))
        self.ticks, self.ends = np.zeros((2, ROOM), np.int64)
        self.counts, self.sales, self.means, self.gains, self.chances = np.zeros((5, ROOM))
        edges = np.unique(np.arange(17) * ladder.size // 16)
        self.size = size = edges.size - 1
        self.ticks[:size], self.ends[:size], self.chances[:size] = edges[:-1], edges[1:], 1 / size
        self.rounds, self.surprises, self.gap = 0.0, 1.0, 1.0

    def draw(self, uniform: float) -> tuple[int, float]:
        """A tick, and the probability that it had."""
        arm = 0
        while arm < self.size - 1 and uniform >= self.chances[arm]:
            uniform -= self.chances[arm]
            arm += 1
        return self.ticks[arm], self.chances[arm]

    def learn(self, tick: int, probability: float, feedback: float, accepted: bool) -> None:
        gains, means, arm, highest = self.gains, self.means, 0, -math.inf
        for each in range(self.size):
            gains[each] += means[each]
            highest = max(highest, gains[each])
            if self.ticks[each] == tick:
                arm = each
        point, width = self.ladder.threshold(tick), self.ladder.width(tick, self.ends[arm])
        sold = accepted or point == 0
        surprise = feedback + width * (sold if self.posted_price else self.lipschitz) - means[arm]
        self.rounds += 1
        self.surprises += surprise * surprise
        self.counts[arm] += 1
        self.sales[arm] += sold
        count, spread = self.counts[arm], math.sqrt(self.surprises)
        means[arm] += surprise * max(1 / (count + 1), 0.1)
        # One lucky sale at a rarely played price may take the lead, but not run away with it.
        gains[arm] = min(gains[arm] + surprise / probability, highest + 2 * spread)

        slope = self.sales[arm] / count if self.posted_price else self.lipschitz
        reach = point + width if self.posted_price else 1.0
        noise = spread / math.sqrt(self.rounds * count) + reach / count
        if slope * width > 2 * noise and self.size < ROOM:
            self._halve(arm)

        size, highest = self.size, max(highest, gains[arm])
        even = min(0.7 * math.sqrt(size / self.rounds), 0.5)  # the share of even exploration
        guess, chances = highest + self.gap, self.chances[:size]
        level = normalise(
            gains[:size], highest, 1.5 * spread, 1 - even, even / size, guess, chances
        )[0]
        self.gap = level - highest

    def _halve(self, arm: int) -> None:
        new, middle = self.size, (self.ticks[arm] + self.ends[arm]) // 2
        self.ticks[new], self.ends[new], self.ends[arm] = middle, self.ends[arm], middle
        self.gains[new], self.means[new] = self.gains[arm], self.means[arm]
        self.size += 1
