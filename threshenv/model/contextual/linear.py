"""The family `linear`: v = 1/2 + θ·x + z, with uniform features x."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..._types import Floats
from ...checks import MAX_FEATURES, look_up, unknown_name, whole_number
from ...compilation import kernel
from .instance import ContextualInstance
from .named_noise import named_noises
from .noise import REACH, Noise, as_noise

_THETA_NORM = 0.3


class Linear(ContextualInstance):
    def __init__(self, theta: Floats, noise: Any) -> None:
        self.theta, self.features, self._given_noise = theta, theta.size, noise
        self.scale, self.name = 1.0, "linear"
        named = isinstance(noise, str)
        self._noise = look_up("noise", noise, named_noises()) if named else _own(noise)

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
    """Not `@`, whose rounding depends on the number of rows."""
    for i in range(means.size):
        mean = 0.5
        for j in range(theta.size):
            mean += theta[j] * rows[i, j]
        means[i] = mean


def linear(
    rng: Generator,
    /,
    features: int | None = None,
    noise: Any = "normal",
    theta: ArrayLike | None = None,
) -> ContextualInstance:
    """Buyers with uniform features x (5 by default), and the value 1/2 + θ·x + noise."""
    if not (noise is None or isinstance(noise, str) or hasattr(noise, "support")):
        raise unknown_name("noise", noise, [*named_noises(), "a scipy.stats distribution"])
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
