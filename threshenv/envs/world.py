"""From an environment's arguments to its episodes."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._types import Setting
from ..checks import check_keywords, look_up
from ..model.catalogue import Family, FixedInstance, named_family
from ..model.instance import Instance
from .adversarial import CustomEpisode, MenuEpisode
from .adversary import Adversary, FunctionAdversary
from .episode import Episode
from .menus import ADVERSARIES, Menu
from .records import Task
from .stationary import OfflineEpisode, StationaryEpisode


class World:
    """Whatever sets the problem: a family of instances, or an adversary."""

    def __init__(
        self,
        task: Task,
        instance: Any,
        instance_kwargs: dict[str, Any] | None,
        adversary: Any = None,
        adversary_kwargs: dict[str, Any] | None = None,
    ) -> None:
        self.bare_task = task
        self.source: Family | Menu | Adversary
        if adversary is None:
            if adversary_kwargs:
                raise ValueError("adversary_kwargs was given without an adversary")
            self.source = _family(instance, dict(instance_kwargs or {}), task.steps)
        elif instance is not None or instance_kwargs:
            raise ValueError("give an instance or an adversary, not both")
        else:
            self.source = _adversary(adversary, dict(adversary_kwargs or {}), task.steps)
            self._task_for(self.source)  # shows a bad declaration now

    def start(self, rng: np.random.Generator) -> Episode:
        """A new episode, with any hidden parameter drawn afresh."""
        if isinstance(self.source, Menu):
            return MenuEpisode(self.source, self._task_for(self.source), rng)
        if isinstance(self.source, Adversary):
            return CustomEpisode(self.source, self._task_for(self.source), rng)
        instance = self.source(rng)
        if not isinstance(instance, Instance):
            raise ValueError(f"the function given as instance returned {instance!r}, no Instance")
        kind = OfflineEpisode if self.bare_task.offline else StationaryEpisode
        return kind(instance, self._task_for(instance), rng)

    def task_before_reset(self) -> Task:
        return self.start(np.random.default_rng(0)).task

    def _task_for(self, source: Instance | Menu | Adversary) -> Task:
        return _informed(self.bare_task, source.setting, source.lipschitz, source.posted_price)


@lru_cache(maxsize=64)  # a vector environment asks for the same task at every reset of every lane
def _informed(task: Task, setting: Setting | None, lipschitz: float | None, posted: bool) -> Task:
    return replace(task, setting=setting, lipschitz=lipschitz, posted_price=posted)


def _family(instance: Any, parameters: dict[str, Any], steps: int) -> Family:
    if instance is None or isinstance(instance, str):
        return named_family("posted-price" if instance is None else instance, parameters, steps)
    if parameters:
        raise ValueError("instance_kwargs goes with an instance's name only")
    if isinstance(instance, Instance):
        return FixedInstance(instance)
    if not callable(instance):
        raise ValueError(
            "instance must be a name, a threshenv.Instance, or a function from a generator to "
            f"one; got {instance!r}"
        )
    return instance


def _adversary(adversary: Any, parameters: dict[str, Any], horizon: int) -> Menu | Adversary:
    if isinstance(adversary, str):
        builder = look_up("adversary", adversary, ADVERSARIES)
        check_keywords(adversary, builder, parameters)
        return builder(horizon, **parameters)
    if isinstance(adversary, Adversary):
        if parameters:
            raise ValueError("adversary_kwargs goes with a name, a class or a function only")
        return adversary
    if isinstance(adversary, type) and issubclass(adversary, Adversary):
        return adversary(**parameters)
    if isinstance(adversary, type) or not callable(adversary):
        raise ValueError(
            "adversary must be a name, a subclass of threshenv.Adversary or an object of one, or "
            f"a function (past_thresholds, past_values, rng); got {adversary!r}"
        )
    check_keywords("function adversary", FunctionAdversary, parameters)
    return FunctionAdversary(adversary, **parameters)
