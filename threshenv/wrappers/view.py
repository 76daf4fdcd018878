"""The episode as a wrapped policy sees it, for an agent that has no environment."""

from typing import Any

import numpy as np
from gymnasium.spaces import Space
from numpy.typing import ArrayLike

from ..envs.actions import observation_space
from ..play.records import Task
from ..play.round import FIRST_OBSERVATION
from .action_maps import action_map
from .history import History


class PolicyView:
    """Rebuilds, from an agent's own feedback, what `adapt` with these choices would show.

    Attributes:
        observations: a batch of one. It is replaced at each step, never changed in place.
        left: the queries that remain, which is 0 once limited stock has sold out.

    >>> view = PolicyView(Task(horizon=4), actions="grid", cells=10, history=False)
    >>> view.add(view.threshold(3), 0.3, True)
    >>> view.observations.tolist()
    [[0.3, 0.3, 1.0, 0.75]]
    """

    _task, _sales = Task(horizon=1), 0

    observations: Any

    def __init__(self, task: Task, actions: str, cells: int, history: bool) -> None:
        if not isinstance(history, bool):
            raise ValueError(f"history must be True or False, got {history!r}")
        self._task, self._actions = task, action_map(actions, cells)
        self._history = History(cells, task) if history else None
        self._steps = self.left = task.steps
        self._show(FIRST_OBSERVATION)

    def spaces(self) -> tuple[Space[Any], Space[Any]]:
        """New copies of the observation space and the action space."""
        seen = observation_space(self._task) if self._history is None else self._history.space()
        return seen, self._actions.space()

    def threshold(self, action: Any) -> float:
        """The threshold that a policy's action plays."""
        return self._actions.threshold(action)

    def add(self, threshold: float, feedback: float, accepted: bool) -> None:
        """Take in one round."""
        self.left -= 1
        self._sales += bool(accepted)
        self._show((threshold, feedback, accepted, self.left / self._steps))
        if self._sales == self._task.stock:
            self.left = 0

    def see(self, features: ArrayLike) -> None:
        """Show the coming buyer's features, which are 0 until then."""
        count, end = (
            self._task.features,
            self.observations.shape[1] - (self._task.stock is not None),
        )
        if np.shape(features) != (count,):
            raise ValueError(f"a buyer has {count} feature(s), got {features!r}")
        self.observations = self.observations.copy()
        self.observations[0, end - count : end] = features

    def _show(self, raw: tuple[float, ...]) -> None:
        stock, features = self._task.stock, [0.0] * self._task.features
        share = [] if stock is None else [(stock - self._sales) / stock]
        batch = np.array([[*raw, *features, *share]], dtype=np.float64)
        self.observations = batch if self._history is None else self._history.update(batch)
