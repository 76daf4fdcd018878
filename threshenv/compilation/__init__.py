"""Ordinary Python classes and functions, compiled by Numba. It knows nothing of thresholds."""

from .classes import compiled
from .errors import CompilationError
from .functions import kernel, summing_kernel
from .packing import is_compiled
from .rosters import Roster

__all__ = ["CompilationError", "Roster", "compiled", "is_compiled", "kernel", "summing_kernel"]
