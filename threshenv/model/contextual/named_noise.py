"""The three noises of the family `linear`, in a form that is quick to draw and to score."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..._types import Floats
from ...compilation import kernel
from .noise import Noise, trace

_CELLS, _BUCKETS = 1024, 2**14


class Cubics(Noise):
    """Noise on ±`radius` whose P(z < w) is a cubic in t from 0 to 1 on each of even cells."""

    def __init__(self, radius: float, cubics: Floats) -> None:
        self._radius, self._cubics = radius, cubics
        # For levels in each bucket, the first cell that can hold them.
        self._guide = np.searchsorted(
            cubics[1:, 0], np.arange(_BUCKETS) / _BUCKETS, side="right"
        ).astype(np.int16)

    def quantile(self, levels: Floats) -> Floats:
        offsets = np.empty(levels.size)
        _invert(self._cubics, self._guide, self._radius, levels, offsets)
        return offsets

    def sale_chance(self, thresholds: Floats, means: Floats) -> Floats:
        chances = thresholds - means
        _survive(self._cubics, self._radius, chances)
        return chances

    def outline(self) -> tuple[Floats, Floats]:
        radius = self._radius
        return trace(lambda at: self.sale_chance(at, 0 * at), -radius, radius, tolerance=5e-10)


def _bell(cut: float) -> Floats:
    """The CDF of a normal truncated at ±`cut` σ, in Hermite pieces that are right to 1e-10."""
    z = np.linspace(-cut, cut, _CELLS + 1)
    erfs = np.array([math.erf(point / math.sqrt(2)) for point in z])
    heights = (1 + erfs / erfs[-1]) / 2
    slopes = 2 * cut / _CELLS * np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / erfs[-1]
    rises, start, end = np.diff(heights), slopes[:-1], slopes[1:]
    bends = 3 * rises - 2 * start - end, start + end - 2 * rises
    return np.column_stack([heights[:-1], start, *bends])


@cache
def named_noises() -> dict[str, Noise]:
    peak = _bell(5.0) / 2  # σ = 0.02 around ±0.1, so that the two touch at 0
    return {
        "normal": Cubics(0.2, _bell(4.0)),
        "uniform": Cubics(0.15, np.array([[0.0, 1.0, 0.0, 0.0]])),
        "two-peaked": Cubics(0.2, np.vstack([peak, peak + np.array([0.5, 0, 0, 0])])),
    }


@kernel
def _survive(cubics: Floats, radius: float, points: Floats) -> None:
    """Replace each point by the chance that the noise reaches it."""
    cells = len(cubics)
    for i in range(points.size):
        place = min(max(points[i] * (cells / 2 / radius) + cells / 2, 0.0), cells)
        cell = min(int(place), cells - 1)
        t = place - cell
        rise = t * (cubics[cell, 1] + t * (cubics[cell, 2] + t * cubics[cell, 3]))
        points[i] = min(max(1 - cubics[cell, 0] - rise, 0.0), 1.0)


@kernel
def _invert(
    cubics: Floats, guide: NDArray[np.int16], radius: float, levels: Floats, out: Floats
) -> None:
    """Write each level's quantile. A cell is so nearly straight that one correction finds it."""
    last, width = len(cubics) - 1, 2 * radius / len(cubics)
    for i in range(levels.size):
        level = levels[i]
        cell = guide[int(level * _BUCKETS)]
        while cell < last and cubics[cell + 1, 0] <= level:
            cell += 1
        low, first, second, third = (
            cubics[cell, 0],
            cubics[cell, 1],
            cubics[cell, 2],
            cubics[cell, 3],
        )
        run = 1 / (first + second + third)
        t = (level - low) * run
        t += (level - low - t * (first + t * (second + t * third))) * run
        out[i] = (cell + t) * width - radius
