"""Zooming for one-sided Lipschitz utilities."""

import math

import numpy as np

from threshenv import Task
from threshenv._jit import jit
from threshenv._types import RIGHT, Floats

from ..compiled import CompiledAgent
from ..confidence import sample_variance
from ..grids import balanced_cells, even_grid, lacks_lipschitz, lipschitz_of, warn_of_no_lipschitz
from ..protocol import require_online, require_setting
from .grid_agent import first_highest

# Rows of `arms`, with a column for each cell. A cell reaches WIDTH from its safe POINT,
# in the DIRECTION +1 or −1. Without L no side is safe: DIRECTION is 0, and it reaches both ways.
POINT, WIDTH, COUNT, TOTAL, SQUARES, ACCEPTED, CEILING, INDEX = range(8)
CELL, CELLS, FAIR_SHARE, LIPSCHITZ, DIRECTION, POSTED, REVEALED = range(7)


@jit
def choose(arms: Floats, scalars: Floats, uniform: float) -> float:
    cell = first_highest(arms[INDEX], int(scalars[CELLS]))
    scalars[CELL] = cell
    return arms[POINT, cell]


@jit
def radius(count: float, total: float, squares: float, reach: float, level: float) -> float:
    variance = sample_variance(count, total, squares)
    return math.sqrt(2 * variance * level / count) + reach * level / count


@jit
def noise_and_slope(arms: Floats, scalars: Floats, cell: int) -> tuple[float, float]:
    """How far U at the safe point may lie above its mean, and how fast U may rise from there."""
    count, total, point = arms[COUNT, cell], arms[TOTAL, cell], arms[POINT, cell]
    level = math.log(math.e + scalars[FAIR_SHARE] / count)
    reach = point if scalars[POSTED] else 1.0  # the most that one round can pay
    noise = radius(count, total, arms[SQUARES, cell], reach, level)
    if scalars[DIRECTION] > 0 and (scalars[REVEALED] or (scalars[POSTED] and point > 0)):
        # Only accepted values can pay more further right, so U rises at most L P(v >= point).
        accepted = arms[ACCEPTED, cell]
        acceptance = accepted / count + radius(count, accepted, accepted, 1.0, level)
        return noise, scalars[LIPSCHITZ] * min(acceptance, 1.0)
    return noise, scalars[LIPSCHITZ]


@jit
def add_point(arms: Floats, scalars: Floats, point: float, width: float) -> None:
    """Start a cell about which nothing is known, unless a neighbour's split has made it."""
    new = int(scalars[CELLS])
    for cell in range(new):
        if abs(arms[POINT, cell] - point) < width / 2:
            return
    if 0 < point < 1 and new < arms.shape[1]:
        arms[POINT, new], arms[WIDTH, new] = point, width
        arms[CEILING, new] = arms[INDEX, new] = math.inf
        scalars[CELLS] += 1


@jit
def update(arms: Floats, scalars: Floats, feedback: float, accepted: bool) -> None:
    cell, new = int(scalars[CELL]), int(scalars[CELLS])
    arms[COUNT, cell] += 1
    arms[TOTAL, cell] += feedback
    arms[SQUARES, cell] += feedback * feedback
    arms[ACCEPTED, cell] += accepted
    noise, slope = noise_and_slope(arms, scalars, cell)
    at_point, width = arms[TOTAL, cell] / arms[COUNT, cell] + noise, arms[WIDTH, cell]
    if slope * width > noise and new < arms.shape[1] and width > 2.0**-50:
        whole = min(at_point + slope * width, arms[CEILING, cell])
        arms[WIDTH, cell] = width = width / 2
        if scalars[DIRECTION] == 0:
            add_point(arms, scalars, arms[POINT, cell] - width, width)
            add_point(arms, scalars, arms[POINT, cell] + width, width)
        else:
            # The far half starts with no data, but keeps the bound that the whole cell had.
            arms[CEILING, new] = arms[INDEX, new] = whole
            arms[POINT, new] = arms[POINT, cell] + scalars[DIRECTION] * width
            arms[WIDTH, new] = width
            scalars[CELLS] += 1
    arms[INDEX, cell] = min(at_point + slope * width, arms[CEILING, cell])


class Zooming(CompiledAgent):
    """Optimism over cells that halve wherever the optimum can still be.

    Needs either setting and a fixed instance.
    Guarantees nothing: its bounds are narrower than a proof would need.

    Each cell is played at its safe end. Its index is mean + noise + slope · width, where
    noise = √(2 σ² ℓ / n) + r ℓ / n with the observed variance σ², ℓ = ln(e + T / (K n)) and
    K = ⌈(L² T)^⅓⌉. A cell halves once its width counts for more than its noise. The range r is 1,
    or γ for a posted price. The slope is L; where refusals are certain to be seen (posted prices,
    or `reveal_acceptance`) it is L times the chance of acceptance, which is what lets it leave
    high thresholds alone when the values crowd near 0.

    Where the task gives no L, no point vouches for its cell. It then warns, starts from an even
    grid of 2K cells, and halves on both sides of a good point, taking 1 for L. That climbs any
    peak which the grid touches, however steep, but can miss one that lies between two points.
    """

    _choose, _update = choose, update

    @property
    def grid(self) -> Floats:
        """The safe point of each cell so far, in rising order."""
        return np.sort(self._arms[POINT, : int(self._scalars[CELLS])])

    def _first_state(self, task: Task) -> tuple[Floats, Floats]:
        require_online(self, task)
        require_setting(self, task)
        from_zero = task.setting == RIGHT or task.posted_price
        even_cells = balanced_cells(task)
        arms = np.zeros((8, min(256 + 8 * even_cells, 100_000)))  # splitting stops when it is full
        arms[[POINT, WIDTH, CEILING], 0] = 0.0 if from_zero else 1.0, 1.0, math.inf
        cells, direction = 1, 1.0 if from_zero else -1.0
        if lacks_lipschitz(task):
            grid = even_grid(min(2 * even_cells, arms.shape[1] // 4))
            warn_of_no_lipschitz(self, f"may miss a peak narrower than 1/{grid.size - 1}")
            cells, direction = grid.size, 0.0
            arms[POINT, :cells], arms[WIDTH, :cells] = grid, grid[1]
            arms[[CEILING, INDEX], :cells] = math.inf
        slope = 1.0 if task.posted_price else lipschitz_of(task)
        knowledge = slope, direction, task.posted_price, task.reveal_acceptance
        return arms, np.array([0, cells, task.steps / even_cells, *knowledge])
