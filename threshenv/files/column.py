"""The checked result that files and arrays both become."""

from dataclasses import dataclass

import numpy as np

from .._types import Floats


@dataclass(frozen=True)
class ValueColumn:
    """A sample of values in their own units.

    Attributes:
        values: At least one number, all finite and not negative.
        weights: One for each value, finite and not negative, with a positive sum; or None.
        skipped: How many entries were left out because the value or its weight was empty or NA.
        name: The header as the file spells it, if there is one.
    """

    values: Floats
    weights: Floats | None
    skipped: int
    name: str | None


def without_missing(values: Floats, weights: Floats | None, name: str | None) -> ValueColumn:
    """Leave out the entries that are NaN in either array, and check that something remains."""
    if not values.size:
        raise ValueError("there are no values. Give at least one number.")
    present = ~np.isnan(values)
    if not present.any():
        raise ValueError(f"every value is empty or NA ({values.size:,} in all). Give a number.")
    if weights is not None:
        present &= ~np.isnan(weights)
        weights = weights[present]
        if not weights.any():
            raise ValueError(
                "every value's weight is zero, empty or NA. Give at least one positive weight."
            )
        with np.errstate(over="ignore"):
            if np.isinf(weights.sum()):
                raise ValueError("the weights are too large to add up. Scale them down.")
    kept = values[present]
    kept += 0.0  # Turns -0.0 into 0.0.
    return ValueColumn(kept, weights, values.size - kept.size, name)
