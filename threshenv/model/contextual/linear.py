"""The family `linear`: v = 1/2 + θ·x + z, with uniform features x."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..._types import Floats
from ...checks import MAX_FEATURES, look_up, unknown_name, whole_number
from ...compilation import compiled, kernel
from .instance import Buyers, ContextualInstance
from .noise import REACH, Noise, as_noise, trace

_THETA_NORM = 0.3


class NamedNoise(Noise):
    """Noise on ±`radius`: uniform, or one or two `peaks`, normals whose truncated ends touch."""

    def __init__(self, radius: float, peaks: int, sigma: float = 0.0) -> None:
        self.shape = radius, peaks, sigma

    def sale_chance(self, thresholds: Floats, means: Floats) -> Floats:
        chances = thresholds - means
        _evaluate(self._cubics, self.shape[0], chances)
        return chances

    @cached_property
    def _cubics(self) -> Floats:
        """P(z >= w) in Hermite pieces: right to 1e-11, and several times as fast as erf."""
        radius, peaks, sigma = self.shape
        if not peaks:
            return np.array([[1.0, -1.0, 0.0, 0.0]])
        z, width = np.linspace(-1, 1, 1025) * radius / peaks / sigma, radius / peaks / sigma / 512
        erfs = np.array([math.erf(point / math.sqrt(2)) for point in z])
        heights = (1 - erfs / erfs[-1]) / 2
        slopes = -width * np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / erfs[-1]
        rises, start, end = np.diff(heights), slopes[:-1], slopes[1:]
        one = np.column_stack(
            [heights[:-1], start, 3 * rises - 2 * start - end, start + end - 2 * rises]
        )
        return one if peaks == 1 else np.vstack([one + np.array([1, 0, 0, 0]), one]) / 2

    def outline(self) -> tuple[Floats, Floats]:
        radius = self.shape[0]
        return trace(lambda at: self.sale_chance(at, 0 * at), -radius, radius, tolerance=1e-10)


NOISES = {
    "normal": NamedNoise(0.2, 1, 0.05),
    "uniform": NamedNoise(0.15, 0),
    "two-peaked": NamedNoise(0.2, 2, 0.02),
}


@kernel
def _evaluate(cubics: Floats, radius: float, points: Floats) -> None:
    """Replace each point by the height there of these pieces, which divide ±`radius` evenly."""
    cells = len(cubics)
    for i in range(points.size):
        place = min(max(points[i] * (cells / 2 / radius) + cells / 2, 0.0), cells)
        cell = min(int(place), cells - 1)
        t = place - cell
        height = cubics[cell, 0] + t * (
            cubics[cell, 1] + t * (cubics[cell, 2] + t * cubics[cell, 3])
        )
        points[i] = min(max(height, 0.0), 1.0)


@compiled(checked=False)
def _draw_buyers(
    rng: Generator, theta: Floats, radius: float, peaks: int, sigma: float, out: tuple[Floats, ...]
) -> None:
    features, means, values = out
    for i in range(means.size):
        for j in range(theta.size):
            features[i, j] = 2 * rng.random() - 1
        if peaks:
            noise = sigma * rng.standard_normal()
            while abs(noise) > radius / peaks:
                noise = sigma * rng.standard_normal()
            if peaks == 2:
                noise += radius * (0.5 - (rng.random() < 0.5))
        else:
            noise = radius * (2 * rng.random() - 1)
        means[i] = _mean(theta, features, i)
        values[i] = min(max(means[i] + noise, 0.0), 1.0)


class Linear(ContextualInstance):
    def __init__(self, theta: Floats, noise: Any) -> None:
        self.theta, self.features, self._given_noise = theta, theta.size, noise
        self.scale, self.name = 1.0, "linear"
        self._noise = look_up("noise", noise, NOISES) if isinstance(noise, str) else _own(noise)

    def _draw(self, rng: Generator, size: int) -> Buyers:
        if not isinstance(self._noise, NamedNoise):
            return super()._draw(rng, size)
        out = np.empty((size, self.features)), np.empty(size), np.empty(size)
        _draw_buyers(rng, self.theta, *self._noise.shape, out)
        return Buyers(*out)

    def _means(self, rows: Floats) -> Floats:
        means = np.empty(len(rows))
        _add_up(rows, self.theta, means)
        return means

    def __reduce__(self) -> Any:
        return Linear, (self.theta, self._given_noise)  # without the noise's tables


@lru_cache(maxsize=8)  # θ is drawn at every reset, and the noise's tables stay
def _own(noise: Any) -> Noise:
    return as_noise(noise, 1.0)


@kernel
def _add_up(rows: Floats, theta: Floats, means: Floats) -> None:
    for i in range(means.size):
        means[i] = _mean(theta, rows, i)


def _mean(theta: Floats, rows: Floats, i: int) -> float:
    """Not `@`, whose rounding depends on the number of rows."""
    mean = 0.5
    for j in range(theta.size):
        mean += theta[j] * rows[i, j]
    return mean


def linear(
    rng: Generator,
    /,
    features: int | None = None,
    noise: Any = "normal",
    theta: ArrayLike | None = None,
) -> ContextualInstance:
    """Buyers with uniform features x (5 by default), and the value 1/2 + θ·x + noise."""
    if not (noise is None or isinstance(noise, str) or hasattr(noise, "support")):
        raise unknown_name("noise", noise, [*NOISES, "a scipy.stats distribution"])
    if features is not None:
        features = whole_number("features", features, 1, MAX_FEATURES)
    if theta is None:
        drawn = rng.standard_normal(features or 5)
        return Linear(drawn * (_THETA_NORM / abs(drawn).sum()), noise)
    try:
        given = np.array(theta, dtype=np.float64)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.ndim != 1 or not 0 < given.size <= MAX_FEATURES or not abs(given).sum() < REACH - 1:
        raise ValueError(
            f"theta must be a list of 1 to {MAX_FEATURES:,} numbers, whose sizes add up to less "
            f"than {REACH - 1}; got {theta!r}"
        )
    if features not in (None, given.size):
        raise ValueError(f"theta has {given.size} entries, but features is {features}")
    return Linear(given, noise)
