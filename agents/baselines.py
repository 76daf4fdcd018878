"""Agents that do not learn. Both play offline and online."""

import numpy as np

from threshenv import Task, checks
from threshenv._jit import jit
from threshenv._types import Floats

from .compiled import CompiledAgent


@jit
def _anywhere(arms: Floats, scalars: Floats, uniform: float) -> float:
    return uniform


@jit
def _always_the_same(arms: Floats, scalars: Floats, uniform: float) -> float:
    return scalars[0]


@jit
def _ignore(arms: Floats, scalars: Floats, feedback: float, accepted: bool) -> None:
    pass


class Random(CompiledAgent):
    """Plays, and recommends, a uniformly random threshold.

    Needs nothing and guarantees nothing.
    """

    _choose, _update = _anywhere, _ignore

    def reset(self, task: Task, rng: np.random.Generator) -> None:
        super().reset(task, rng)
        self._recommendation = rng.random() if task.offline else 0.5

    def recommend(self) -> float:
        return self._recommendation

    def _first_state(self, task: Task) -> tuple[Floats, Floats]:
        return np.zeros((1, 1)), np.zeros(1)


class Fixed(CompiledAgent):
    """Plays, and recommends, one given threshold.

    Needs nothing and guarantees nothing.
    """

    _choose, _update = _always_the_same, _ignore

    def __init__(self, threshold: float = 0.5) -> None:
        self._threshold = checks.number("threshold", threshold, 0, 1)

    def recommend(self) -> float:
        return self._threshold

    def _first_state(self, task: Task) -> tuple[Floats, Floats]:
        return np.zeros((1, 1)), np.array([self._threshold])
