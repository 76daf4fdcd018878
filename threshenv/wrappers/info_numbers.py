"""Numbers for `info` that every library takes.

TorchRL reads a `dtype` from each entry, which Python's numbers lack; JSON loggers refuse NumPy's
integers. These are Python's numbers, with a dtype.
"""

import numpy as np


class _EqualToItsBase(type):
    """Gymnasium batches entries in an array of objects unless `type(entry) in [int, float]`."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.__base__

    __hash__ = type.__hash__


class Int(int, metaclass=_EqualToItsBase):
    dtype = np.dtype(np.int64)


class Float(float, metaclass=_EqualToItsBase):
    dtype = np.dtype(np.float64)
