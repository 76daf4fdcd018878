"""Values given as a list, a NumPy array or a pandas Series."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._types import Floats
from .column import ValueColumn, without_missing


def values_from_array(data: Any, weights: Any = None) -> ValueColumn:
    """Check one-dimensional values and weights, which are paired by position.

    None, NaN, `pandas.NA` and masked entries are left out and counted.

    Raises:
        ValueError: If an entry is not a number, is negative or infinite, or none remains.
    """
    values = _as_floats(data, "values")
    weight_array = None if weights is None else _as_floats(weights, "weights")
    if weight_array is not None and weight_array.size != values.size:
        raise ValueError(
            f"there are {values.size:,} values but {weight_array.size:,} weights. "
            "Give one weight for each value."
        )
    name = getattr(data, "name", None)
    return without_missing(values, weight_array, None if name is None else str(name))


def _as_floats(data: Any, role: str) -> Floats:
    array = _as_vector(data, role)
    if array.dtype.kind in "fiu":
        floats = array.astype(np.float64)
    elif array.dtype.kind in "OUS":
        entries = enumerate(array.tolist())
        floats = np.array([_as_float(entry, role, at) for at, entry in entries], dtype=np.float64)
    else:
        raise ValueError(f"{role} must be real numbers, not {array.dtype}. Convert them first.")
    wrong = np.flatnonzero((floats < 0) | np.isinf(floats))
    if wrong.size:
        value = floats[wrong[0]]
        cause = "infinite" if np.isinf(value) else "negative"
        raise ValueError(f"{role}[{wrong[0]}] is {value:g}, which is {cause}. Correct or drop it.")
    return floats


def _as_vector(data: Any, role: str) -> np.ndarray:
    if isinstance(data, Mapping):
        raise ValueError(
            f"{role} must be a list, an array or a Series, not a mapping. For a histogram, "
            "pass values=list(counts) and weights=list(counts.values())."
        )
    if isinstance(data, np.ma.MaskedArray):
        array = np.ma.filled(data.astype(object), np.nan)
    elif isinstance(data, list | tuple | Iterator):
        # As objects, so that one string does not turn its neighbours into strings.
        array = np.array(list(data), dtype=object)
    else:
        array = np.asarray(data)
    if array.ndim == 0:
        raise ValueError(
            f"{role} must be a list, an array or a Series, not {type(data).__name__}. "
            "To read a file, pass path=."
        )
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{role} has shape {array.shape}. Pass a single column.")
    return array.reshape(-1)


def _as_float(entry: Any, role: str, position: int) -> float:
    # pandas.NA is known by its type's name, as pandas may not be installed.
    if entry is None or type(entry).__name__ == "NAType":
        return np.nan
    if isinstance(entry, bool) or not isinstance(entry, float | Real | Decimal):
        raise ValueError(
            f"{role}[{position}] is {entry!r}, a {type(entry).__name__} and not a real number. "
            "Convert it to a number, or to None to skip it."
        )
    try:
        return float(entry)
    except OverflowError:
        return np.inf
