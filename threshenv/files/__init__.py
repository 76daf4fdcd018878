"""Read users' values, with optional weights, from a text file or an array."""

from .arrays import values_from_array
from .column import ValueColumn
from .reader import read_values

__all__ = ["ValueColumn", "read_values", "values_from_array"]
