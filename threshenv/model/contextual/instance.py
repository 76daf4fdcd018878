"""A population of buyers with features."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from ..._types import Floats
from ...checks import MAX_FEATURES, number, whole_number
from ...compilation import kernel
from ..instance import as_thresholds
from .noise import REACH, Noise, as_noise


class Buyers(NamedTuple):
    features: Floats  # a row for each
    means: Floats  # in the user's units
    values: Floats  # in [0, 1]


class ContextualInstance:
    """A posted price to buyers whose value is `mean(features) + noise`.

    A value below 0 counts as 0, and one above `max_value` as `max_value`. Regret is exact for the
    values so clipped. Instances do not change once made, so environments share them.

    Args:
        features: what the seller sees of a buyer, each in [-1, 1]. Either their number, for
            uniform ones; or an array with a row for each kind of buyer, all equally likely; or a
            function that draws one buyer's from the generator that it is given.
        mean: a function of one buyer's features. It is never given a batch.
        noise: any `scipy.stats` distribution, continuous or discrete, or None for no noise. It is
            independent of the features, and need not be centred.
        max_value: the highest price, in the units of `mean` and `noise`. The threshold 1 stands
            for it, and comparisons give their results in those units.
        name: a label for tables and plots.

    Attributes:
        features: their number.
        scale: `max_value`.

    >>> from scipy import stats
    >>> flats = ContextualInstance(1, lambda x: 40 + 20 * x[0], stats.uniform(0, 80), max_value=200)
    >>> round(flats.best_threshold([0.0]) * flats.scale, 1), flats.utility(0.25, [0.0])
    (60.0, 0.21875)
    """

    _noise: Noise
    _sampler: Callable[[Generator], ArrayLike] | None = None
    _rows: Floats | None = None

    def __init__(
        self,
        features: int | ArrayLike | Callable[[Generator], ArrayLike],
        mean: Callable[[Floats], float],
        noise: Any = None,
        *,
        max_value: float = 1.0,
        name: str = "custom",
    ) -> None:
        if not callable(mean):
            raise ValueError(f"mean must be a function of one buyer's features, got {mean!r}")
        self.scale, self.name = number("max_value", max_value, 0, math.inf, "()"), name
        self._mean, self._noise = mean, as_noise(noise, self.scale)
        count: Any = features
        if callable(features):
            self._sampler, count = features, np.size(features(np.random.default_rng(0)))
        elif np.ndim(features):
            self._rows = _checked_rows(features)
            count = self._rows.shape[1]
        self.features = whole_number("the number of features", count, 1, MAX_FEATURES)
        self._draw(np.random.default_rng(0), 1)  # shows a mistake now rather than at reset

    def utility(self, thresholds: ArrayLike, features: ArrayLike) -> Any:
        """U(γ | x) = γ P(v >= γ | x), for one buyer's features or for a row for each buyer."""
        points, means = np.broadcast_arrays(as_thresholds(thresholds), self._means_at(features))
        chances = self._noise.sale_chance(points.ravel(), means.ravel())
        return _shaped(points.ravel() * chances, points.shape)

    def best_threshold(self, features: ArrayLike) -> Any:
        """The threshold with the highest utility, for one buyer or for a row for each."""
        means = self._means_at(features)
        return _shaped(self._noise.best(means.ravel())[0], means.shape)

    def best_utility(self, features: ArrayLike) -> Any:
        """That utility."""
        means = self._means_at(features)
        return _shaped(self._noise.best(means.ravel())[1], means.shape)

    def _draw(self, rng: Generator, size: int) -> Buyers:
        """The next buyers, who are the same however many are drawn at a time."""
        if self._sampler is not None:
            drawn = [(self._one_buyer(self._sampler(rng)), rng.random()) for _ in range(size)]
            rows, levels = zip(*drawn, strict=True)
            features, uniforms = _checked_rows(rows), np.array(levels)
        elif self._rows is not None:
            picks, uniforms = rng.random((size, 2)).T
            features = self._rows[(picks * len(self._rows)).astype(np.intp)]
        else:
            # Each uniform takes 32 bits, so each of PCG64's words yields two.
            words = rng.bit_generator.random_raw((size, self.features // 2 + 1))
            features, uniforms = np.empty((size, self.features)), np.empty(size)
            _spread(words.view(np.uint32), features, uniforms)
        means = self._means(features)
        return Buyers(features, means, self._noise.values(means, uniforms))

    def _one_buyer(self, drawn: ArrayLike) -> Floats:
        features = np.array(drawn, dtype=np.float64, ndmin=1)
        if features.shape != (self.features,):
            raise ValueError(
                f"features() must return one buyer's {self.features} feature(s) each time, "
                f"not an array of shape {features.shape}"
            )
        return features

    def _means(self, rows: Floats) -> Floats:
        means = np.empty(len(rows))
        for i, row in enumerate(rows.copy()):  # the function may change its argument
            mean = np.asarray(self._mean(row))
            if mean.size != 1 or mean.dtype.kind not in "fiub":
                raise ValueError(f"mean() must return one number, got {mean!r} for {rows[i]}")
            means[i] = mean.item()
        for i in np.flatnonzero(~(abs(means) <= REACH * self.scale))[:1]:
            raise ValueError(
                f"mean() returned {means[i]:g} for {rows[i]}, but prices end at {self.scale:g}: "
                f"a mean must be within {REACH} times that. Pass the highest price as max_value="
            )
        return means

    def _means_at(self, features: ArrayLike) -> Floats:
        rows = np.asarray(features, dtype=np.float64)
        if rows.shape[-1:] != (self.features,):
            raise ValueError(f"a buyer has {self.features} feature(s), got the shape {rows.shape}")
        return self._means(_checked_rows(rows.reshape(-1, self.features))).reshape(rows.shape[:-1])

    def __deepcopy__(self, memo: dict[int, Any]) -> "ContextualInstance":
        return self

    def __repr__(self) -> str:
        return f"<ContextualInstance {self.name!r}, features={self.features}>"


@kernel
def _spread(bits: NDArray[np.uint32], features: Floats, uniforms: Floats) -> None:
    count = features.shape[1]
    for i in range(uniforms.size):
        for j in range(count):
            features[i, j] = (bits[i, j] + 0.5) * 2.0**-31 - 1
        uniforms[i] = (bits[i, count] + 0.5) * 2.0**-32


def _checked_rows(rows: Any) -> Floats:
    try:
        table = np.array(rows, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise ValueError("features must be numbers; the instance 'table' takes text") from None
    if table.ndim != 2 or not table.size:
        raise ValueError(f"features need a row for each buyer, not the shape {table.shape}")
    if (outside := table[~(abs(table) <= 1)]).size:
        raise ValueError(f"features must lie in [-1, 1], got {outside.item(0)!r}: scale them")
    return table


def _shaped(flat: Floats, shape: tuple[int, ...]) -> Any:
    return flat.reshape(shape) if shape else flat.item()
