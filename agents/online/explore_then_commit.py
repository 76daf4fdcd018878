"""Explore-then-commit."""

from threshenv import Task, checks
from threshenv._jit import jit
from threshenv._types import Floats

from ..grids import round_up
from .grid_agent import ARM, GRID, OWN, ROUND, TOTAL, GridAgent, add_to_arm, first_highest

EXPLORING_ROUNDS = OWN


@jit
def choose(arms: Floats, scalars: Floats, uniform: float) -> float:
    if scalars[ROUND] < scalars[EXPLORING_ROUNDS]:
        scalars[ARM] = int(scalars[ROUND]) % arms.shape[1]
    elif scalars[ROUND] == scalars[EXPLORING_ROUNDS]:
        scalars[ARM] = first_highest(arms[TOTAL], arms.shape[1])
    return arms[GRID, int(scalars[ARM])]


@jit
def update(arms: Floats, scalars: Floats, feedback: float, accepted: bool) -> None:
    add_to_arm(arms, scalars, feedback)


class ExploreThenCommit(GridAgent):
    """Tries each grid point in turn, then keeps the one with the best mean.

    Needs, for its guarantee, either setting and a fixed instance.
    Guarantees expected regret Õ(T^(7/9)) with the default ⌈(T / K)^⅔⌉ `pulls` of each point.
    """

    _choose, _update = choose, update

    def __init__(self, cells: int | None = None, pulls: int | None = None) -> None:
        super().__init__(cells)
        self._pulls = (
            None if pulls is None else checks.whole_number("pulls", pulls, 1, checks.MAX_STEPS)
        )

    def _prepare(self, task: Task, arms: Floats) -> tuple[float, ...]:
        points = arms.shape[1]
        return (points * (self._pulls or round_up((task.steps / points) ** (2 / 3))),)
