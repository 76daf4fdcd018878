"""The built-in adversaries.

Each picks from a finite menu of instances, so the sum of past utilities is a count for each
instance: regret is exact, and neither time per round nor memory grows as an episode goes on.
The first line of a builder's docstring is what `threshenv list` shows.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._types import LEFT, RIGHT, Floats, Setting
from ..checks import MAX_STEPS, number, whole_number
from ..model import rewards
from ..model.catalogue import bump_count, hardest_epsilon, perturbed_plateau
from ..model.instance import Instance
from ..model.piecewise import Piecewise, Uniform
from . import menu_kernels as kernels

_MOST_BUMPS = 100_000


class Menu:
    """Instances, and a compiled rule that picks among them. Episodes share it and keep a state."""

    def __init__(
        self,
        instances: Sequence[Instance],
        setting: Setting,
        rule: int,
        arguments: tuple[float, float],
        first_pick: int = 0,
    ) -> None:
        self.instances, self.setting = instances, setting
        self.lipschitz = max(instance._settings[setting] or 0.0 for instance in instances)
        self.posted_price = all(instance.posted_price for instance in instances)
        self.breakpoints = np.unique(np.concatenate([each._breakpoints for each in instances]))
        self._rule, self._arguments, self._first_pick = rule, arguments, first_pick
        self.state_size = kernels.COUNTS + 2 * len(instances)

        tables, items, rows = [], [], 0
        for instance in instances:
            assert isinstance(instance.values, Piecewise)
            tables.append(instance.values._table)
            reward, last_row = instance._reward, rows + len(tables[-1]) - 1
            items.append((rows, last_row, reward.kind, reward.parameter))
            rows = last_row + 1
        self.tables, self.items = np.concatenate(tables), np.array(items, dtype=np.float64)

    def first_state(self, rng: np.random.Generator) -> Floats:
        state = np.zeros(self.state_size)
        state[kernels.RULE], state[kernels.PICK] = self._rule, self._first_pick
        state[[kernels.FIRST_ARGUMENT, kernels.SECOND_ARGUMENT]] = self._arguments
        if self._rule == kernels.EVASIVE:  # where the bump starts is hidden
            state[[kernels.PICK, kernels.SECOND_ARGUMENT]] = rng.integers(len(self.instances))
        return state


def _switching(horizon: int, /, phases: int = 4) -> Menu:
    """Alternates low values at a posted price with high values at g = γ v."""
    instances = [
        Instance(Uniform(0.0, 0.5), name="switching"),
        Instance(Uniform(0.6, 1.0), rewards.CROWDSOURCING, name="switching"),
    ]
    phases = whole_number("phases", phases, 1, MAX_STEPS)
    return Menu(instances, RIGHT, kernels.SCHEDULED, (phases, horizon))


def _drifting(horizon: int, /, stages: int = 64) -> Menu:
    """Slides the values upward, and with them the point at which g jumps from γ to v."""
    stages = whole_number("stages", stages, 2, 10_000)
    instances = [
        Instance(Uniform(low, low + 0.5), rewards.step_reward(low + 0.125), name="drifting")
        # On multiples of 2^-20 every window is exactly 0.5 wide, so L is exactly 2.
        for low in (np.round(np.linspace(0, 2**19, stages)) / 2**20).tolist()
    ]
    return Menu(instances, LEFT, kernels.SCHEDULED, (stages, horizon))


def _evasive(horizon: int, /, epsilon: float | None = None) -> Menu:
    """Keeps the hard instance's bump wherever the learner has played least."""
    if epsilon is None:
        epsilon = min(1 / 72, hardest_epsilon(horizon))
    # Two places for the bump at least, or it could not move.
    epsilon = number("epsilon", epsilon, 1 / (36 * _MOST_BUMPS), 1 / 72)
    instances = [perturbed_plateau(epsilon, i + 1) for i in range(bump_count(epsilon))]
    return Menu(instances, RIGHT, kernels.EVASIVE, (6 * epsilon, 0))


def _undercut(horizon: int, /, floor: float = 0.3, memory: float = 50, levels: int = 64) -> Menu:
    """Puts the value just under the learner's recent mean price, and high once that is low."""
    levels = whole_number("levels", levels, 2, 10_000)
    instances = [
        Instance(Piecewise(atoms={k / levels: 1.0}), name="undercut") for k in range(levels)
    ]
    arguments = (1 / number("memory", memory, 1, MAX_STEPS), number("floor", floor, 0, 1))
    return Menu(instances, RIGHT, kernels.UNDERCUT, arguments, first_pick=levels - 1)


ADVERSARIES: dict[str, Callable[..., Menu]] = {
    "switching": _switching,
    "drifting": _drifting,
    "evasive": _evasive,
    "undercut": _undercut,
}


def adversary_names() -> list[str]:
    """The names that `adversary=` knows."""
    return list(ADVERSARIES)
