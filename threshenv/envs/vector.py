"""The native vector environments, which `gym.make_vec` builds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .._jit import jit
from .._types import Bools, Floats
from ..checks import MAX_ENVS, look_up, whole_number
from ..model.instance import Instance
from . import rendering
from .actions import as_numbers, clip_to_range
from .base import FIRST_OBSERVATION, ThresholdEnv, refuse_arguments
from .episode import Episode
from .lanes import make_lanes
from .offline import OfflineEnv
from .online import OnlineEnv
from .records import Report, Task

_MODES = {key: mode for mode in AutoresetMode for key in (mode.value, mode.name.lower())}


class ThresholdVectorEnv(VectorEnv):
    """`num_envs` independent episodes, stepped with array operations.

    It takes the scalar environment's arguments, and `autoreset_mode`. Under `reset(seed=s)`,
    sub-environment i draws what a scalar environment draws under seed s + i. Actions have the
    shape (num_envs, 1) or (num_envs,), and one bad action refuses the whole step.
    """

    metadata = {**ThresholdEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _scalar_class: Any

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **kwargs: Any,
    ) -> None:
        self.num_envs = count = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        if not isinstance(autoreset_mode, AutoresetMode):
            autoreset_mode = look_up("autoreset_mode", autoreset_mode, _MODES)
        self.autoreset_mode = autoreset_mode
        self.metadata = {**self.metadata, "autoreset_mode": autoreset_mode}

        scalar: ThresholdEnv = self._scalar_class(**kwargs)
        self.render_mode, self._world = scalar.render_mode, scalar._world
        self.single_action_space = scalar.action_space
        self.single_observation_space = scalar.observation_space
        self.action_space = batch_space(scalar.action_space, count)
        self.observation_space = batch_space(scalar.observation_space, count)

        self._offline = self._world.bare_task.offline
        self._lanes = make_lanes(self._world, count, self._world.bare_task.steps)
        self._generators: list[Any] = [None] * count
        self._finished: list[Episode | None] = [None] * count
        self._ended = np.zeros(count, dtype=np.bool_)
        self._observations = np.zeros((count, 4))
        self._started = False
        # While this is positive, every lane will query and none will end.
        self._ordinary_steps = 0

    @property
    def task(self) -> Task:
        """What a learner may know: the task of the first sub-environment."""
        return self._lanes.episodes[0].task if self._started else self._world.task_before_reset()

    @property
    def instances(self) -> list[Instance]:
        """Each sub-environment's true instance, for evaluation."""
        return [episode.instance for episode in self._episodes()]

    def reports(self) -> list[Report]:
        """The score so far of each sub-environment's current episode."""
        return [episode.report() for episode in self._episodes()]

    def report(self, index: int) -> Report:
        """The score so far of one sub-environment's current episode."""
        self._need_episodes()
        return self._lanes.settled(index).report()

    def finished_report(self, index: int) -> Report | None:
        """The score of the episode that a sub-environment finished last, if any."""
        episode = self._finished[index]
        return None if episode is None else episode.report()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats, dict[str, Any]]:
        refuse_arguments(options)
        seeds = self._seeds(seed)
        mask = (options or {}).get("reset_mask")
        if mask is None:
            mask = np.ones(self.num_envs, dtype=np.bool_)
        elif np.shape(mask) != (self.num_envs,) or np.asarray(mask).dtype != np.bool_:
            raise ValueError(f"reset_mask must be a bool array of shape ({self.num_envs},)")
        elif not np.all(mask):
            self._need_episodes()
        if isinstance(seed, (int, np.integer)):
            super().reset(seed=int(seed))
        for lane in np.flatnonzero(mask).tolist():
            if seeds[lane] is not None or self._generators[lane] is None:
                self._generators[lane] = np_random(seeds[lane])[0]
        self._restart(np.array(mask), self._observations)
        self._started, self._ordinary_steps = True, 0
        return self._observations.copy(), {}

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        count = self.num_envs
        thresholds = as_numbers(actions)
        if thresholds.shape not in ((count, 1), (count,)):
            raise ValueError(f"actions need the shape ({count}, 1), not {thresholds.shape}")
        thresholds = thresholds.ravel()
        if not _all_in_range(thresholds):
            thresholds = clip_to_range(np.where(self._ended, 0.0, thresholds))
        if self._ordinary_steps <= 0:
            return self._step_with_endings(thresholds)

        observations = self._observations
        self._lanes.query(thresholds, observations)
        self._ordinary_steps -= 1
        never = np.zeros(count, np.bool_)
        return observations.copy(), self._rewards(observations), never, never.copy(), {}

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(rendering.render(episode, self.render_mode) for episode in self._episodes())

    def _step_with_endings(
        self, thresholds: Floats
    ) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        self._need_episodes()
        waiting, lanes = self._ended.copy(), self._lanes
        if self.autoreset_mode is AutoresetMode.DISABLED and waiting.any():
            raise ResetNeeded(
                f"sub-environment {waiting.argmax()} has ended: "
                "call reset(options={'reset_mask': ...})"
            )
        recommending = (lanes.left == 0) & ~waiting
        observations = np.zeros((self.num_envs, 4))
        lanes.query(thresholds, observations)
        rewards = self._rewards(observations)
        for lane in np.flatnonzero(recommending).tolist():
            observations[lane, 0] = thresholds[lane]
            rewards[lane] = lanes.settled(lane).recommend(thresholds.item(lane))
        terminated = recommending if self._offline else (lanes.left == 0) & ~waiting
        for lane in np.flatnonzero(terminated).tolist():
            self._finished[lane] = lanes.settled(lane)
        self._ended |= terminated

        info: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._restart(waiting, observations)
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            info = _final_info(observations, terminated)
            self._restart(terminated, observations)
        self._observations = observations
        self._ordinary_steps = int(lanes.left.min()) - 1
        return observations.copy(), rewards, terminated, np.zeros_like(terminated), info

    def _rewards(self, observations: Floats) -> Floats:
        return np.zeros(self.num_envs) if self._offline else observations[:, 1].copy()

    def _restart(self, mask: Bools, observations: Floats) -> None:
        for lane in np.flatnonzero(mask).tolist():
            episode = self._world.start(self._generators[lane])
            if self.render_mode is None:
                episode.histogram = None
            self._lanes.load(lane, episode)
        observations[mask] = FIRST_OBSERVATION
        self._ended[mask] = False

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, (int, np.integer)):
            return range(int(seed), int(seed) + self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"give one seed, or {self.num_envs} seeds, not {len(seed)}")
        return seed

    def _episodes(self) -> list[Episode]:
        self._need_episodes()
        return [self._lanes.settled(lane) for lane in range(self.num_envs)]

    def _need_episodes(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first: there are no episodes yet")


class OfflineVectorEnv(ThresholdVectorEnv):
    _scalar_class = OfflineEnv


class OnlineVectorEnv(ThresholdVectorEnv):
    _scalar_class = OnlineEnv


def _final_info(observations: Floats, terminated: Bools) -> dict[str, Any]:
    """The keys that Gymnasium's own vector environments add on a same-step reset."""
    final = np.full(terminated.size, None, dtype=object)
    for lane in np.flatnonzero(terminated):
        final[lane] = observations[lane].copy()
    masks = {"_final_obs": terminated.copy(), "_final_info": terminated.copy()}
    return {"final_obs": final, "final_info": {}, **masks}


@jit
def _all_in_range(thresholds: Floats) -> bool:
    inside = 0
    for i in range(thresholds.size):
        inside += (thresholds[i] >= 0.0) & (thresholds[i] <= 1.0)
    return inside == thresholds.size
