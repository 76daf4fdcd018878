"""Tables as people save them, turned into columns. Nothing here knows of thresholds."""

from .arrays import values_from_array
from .reader import ValueColumn, read_table

__all__ = ["ValueColumn", "read_table", "values_from_array"]
