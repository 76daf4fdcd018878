"""The best price for every mean at once.

A price of mean + w earns (mean + w) P(z >= w), which is a line in the mean. So the best of many
offsets w is the upper envelope of their lines. Nothing is interpolated, so the kink where the best
price jumps from one peak of the noise to another is as exact as the rest.
"""

import numpy as np
from numpy.typing import NDArray

from ..._types import Floats, Ints
from ...compilation import kernel

END, OFFSET, CHANCE = range(3)
_BUCKETS = 2**15
_ROUNDING = 1e-12  # a price that exceeds 1 by no more than this counts as 1


class Envelope:
    """For rising `offsets` that sell with these `chances`. No price may exceed 1."""

    def __init__(self, offsets: Floats, chances: Floats) -> None:
        lines, ends = np.zeros(offsets.size, np.int64), np.zeros(offsets.size)
        count = _sweep(offsets, chances, lines, ends)
        # By rising mean, each line up to its end. Past the last, every offset is too high.
        kept = lines[:count][::-1]
        rows = np.column_stack([ends[:count][::-1], offsets[kept], chances[kept]])
        self._lines = np.vstack([rows, [np.inf, 0.0, 0.0]])  # in one array, for the cache's sake
        edges = np.concatenate([[-np.inf], np.arange(1, _BUCKETS) / _BUCKETS, [np.inf]])
        self._guide = np.searchsorted(self._lines[:, END], edges).astype(np.int32)

    def best(self, means: Floats) -> tuple[Floats, Floats]:
        """The best price for each mean, and what it earns."""
        prices, earnings = np.empty(means.size), np.empty(means.size)
        _look_up(self._guide, self._lines, means, prices, earnings)
        return prices, earnings


@kernel
def _sweep(offsets: Floats, chances: Floats, lines: Ints, ends: Floats) -> int:
    """Stack the lines that are ever best, each with the mean below which it takes over."""
    count = 0
    for new in range(offsets.size):
        end = allowed = 1 + _ROUNDING - offsets[new]
        while count:
            old = lines[count - 1]
            end = allowed
            if chances[old] > chances[new]:
                gap = (offsets[new] - offsets[old]) * chances[new] / (chances[old] - chances[new])
                end = min(allowed, gap - offsets[old])
            if end < ends[count - 1]:
                break
            count, end = count - 1, allowed
        lines[count], ends[count] = new, end
        count += 1
    return count


@kernel
def _look_up(
    guide: NDArray[np.int32], lines: Floats, means: Floats, prices: Floats, earnings: Floats
) -> None:
    for i in range(means.size):
        bucket = int(min(max(means[i] * _BUCKETS, 0.0), _BUCKETS - 1.0))
        low, high = guide[bucket], guide[bucket + 1]
        low += lines[low, END] < means[i]  # mostly enough, and with no branch
        while lines[low, END] < means[i]:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if lines[middle, END] < means[i] else (low + 1, middle)
        prices[i] = min(max(means[i] + lines[low, OFFSET], 0.0), 1.0)
        earnings[i] = prices[i] * lines[low, CHANCE]
