"""Action, observation, reward and `info` adapters that any RL library can use.

`adapt` builds the usual stack on a scalar or a vector environment. The classes here wrap a scalar
one, and `threshenv.wrappers.vector` has the same six for a vector one.
"""

from . import vector
from .scalar import (
    CastObservation,
    FeedbackReward,
    GridAction,
    HistoryFeatures,
    RegretInfo,
    SymmetricAction,
)
from .stack import adapt
from .view import PolicyView

__all__ = [
    "CastObservation",
    "FeedbackReward",
    "GridAction",
    "HistoryFeatures",
    "PolicyView",
    "RegretInfo",
    "SymmetricAction",
    "adapt",
    "vector",
]
