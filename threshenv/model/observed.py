"""The `empirical` instance: posted prices against a user's own values, in the user's units."""

import logging
import math
import os
from typing import Any

import numpy as np

from ..checks import number
from ..files import ValueColumn, read_values, values_from_array
from .empirical import Empirical
from .instance import Instance

logger = logging.getLogger("threshenv")


def empirical(
    rng: np.random.Generator,
    /,
    path: str | os.PathLike[str] | None = None,
    column: str | None = None,
    values: Any = None,
    weights: Any = None,
    max_value: float | None = None,
    decimal: str | None = None,
) -> Instance:
    """A posted price, with values from your file or array."""
    if (path is None) == (values is None):
        raise ValueError("empirical needs either path= (--values FILE) or values=, and not both")
    if max_value is not None:
        max_value = number("max_value", max_value, 0, math.inf, "()")
    if path is None:
        data = values_from_array(values, weights)
    else:
        data = read_values(path, column=column, weights=weights, decimal=decimal)
    if data.skipped:
        logger.warning("Skipped %s empty or NA value(s).", f"{data.skipped:,}")

    scale = max_value or _largest(data)
    distribution = Empirical(np.minimum(data.values, scale) / scale, data.weights)
    if max_value is None:
        _suggest_a_cap(distribution, scale)
    elif share := np.average(data.values > max_value, weights=data.weights):
        logger.warning("Capped %.3g%% of the values at %g.", 100 * share, max_value)
    return Instance(distribution, scale=scale, name="empirical")


def _largest(data: ValueColumn) -> float:
    possible = data.values if data.weights is None else data.values[data.weights > 0]
    if not possible.any():
        raise ValueError("every value is 0, so no price earns anything")
    return float(possible.max())


def _suggest_a_cap(distribution: Empirical, scale: float) -> None:
    positions, masses = distribution.atoms
    covered = np.cumsum(masses)
    bulk = positions[np.searchsorted(covered, 0.9)]
    if 0 < bulk < 0.15:
        # Above the best price, so that capping keeps it and its revenue.
        cap = (
            1.25 * scale * max(positions[np.searchsorted(covered, 0.95)], distribution.best_price())
        )
        if cap < scale / 2:
            logger.warning(
                "A few large values (up to %g) crowd 90%% of the rest into the lowest %.2g%% of "
                "the price range, where a grid has few cells. Consider --max-value %s "
                "(max_value= in Python), which caps them.",
                scale,
                100 * bulk,
                f"{float(f'{cap:.2g}'):.12g}",
            )
