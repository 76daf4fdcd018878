"""How a policy's actions become thresholds, for one environment or for many."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from .._types import Floats
from ..checks import MAX_GRID_CELLS, look_up, whole_number
from ..envs.actions import action_space, clip_to_range


class ActionMap:
    """The environment's own action: the threshold itself."""

    def space(self) -> Space[Any]:
        return action_space()

    def threshold(self, action: Any) -> float:
        return self.thresholds(action, 1).item()

    def thresholds(self, actions: Any, count: int) -> Floats:
        """`count` actions as thresholds, in the shape (count, 1)."""
        numbers = np.asarray(actions)
        if numbers.dtype.kind not in "fiu":
            raise ValueError(f"an action must be a number, got {actions!r}")
        if numbers.size != count or numbers.shape not in ((), (count,), (count, 1)):
            raise ValueError(f"expected {count} action(s), got the shape {numbers.shape}")
        return self._convert(numbers.astype(np.float64).reshape(count, 1))

    def _convert(self, numbers: Floats) -> Floats:
        return clip_to_range(numbers)


class SymmetricMap(ActionMap):
    def space(self) -> Space[Any]:
        return Box(-1.0, 1.0, (1,), np.float32)

    def _convert(self, numbers: Floats) -> Floats:
        if np.isnan(numbers).any():
            raise ValueError("an action must be a number, got nan")
        # Gaussian policies overshoot by design, so any distance outside is clipped.
        return (numbers.clip(-1.0, 1.0) + 1.0) / 2.0


class GridMap(ActionMap):
    def __init__(self, cells: int) -> None:
        self.cells = checked_cells(cells)

    def space(self) -> Space[Any]:
        return Discrete(self.cells + 1)

    def _convert(self, numbers: Floats) -> Floats:
        valid = (numbers >= 0) & (numbers <= self.cells) & (numbers == np.floor(numbers))
        if not valid.all():
            raise ValueError(
                f"a grid action must be a whole number from 0 to {self.cells}, "
                f"got {numbers[~valid].item(0):g}"
            )
        return numbers / self.cells


def checked_cells(cells: int) -> int:
    return whole_number("cells", cells, 1, MAX_GRID_CELLS)


def action_map(actions: str, cells: int) -> ActionMap:
    maps = {"symmetric": SymmetricMap(), "grid": GridMap(cells), "threshold": ActionMap()}
    return look_up("kind of actions", actions, maps)
