"""The world in which each buyer shows features before the threshold is chosen."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._types import RIGHT, Floats
from ..compilation import compiled, kernel
from ..model.contextual import ContextualInstance, contextual_family
from .records import Profile, Task
from .round import FastLoop
from .world import Episode, World, informed, stream

_RECENT = 256  # buyers kept for pictures


class ContextualEpisode(Episode):
    """Each round is scored against the best threshold for its own buyer."""

    possible = 0.0  # Σ sup U(γ | x_t)
    lost = 0.0  # Σ (sup U(γ | x_t) − U(γ_t | x_t))

    def __init__(self, task: Task, rng: np.random.Generator, instance: ContextualInstance) -> None:
        self.task, self.rng, self.instance, self.scale = task, rng, instance, instance.scale
        self.first = instance._draw(rng, 1)
        self.recent_thresholds, self.recent_means = np.empty(0), np.empty(0)

    def record(self, thresholds: Floats, *played: Any) -> None:
        (means,), noise = played, self.instance._noise
        best, lost = _totals(noise.best(means)[1], thresholds, noise.sale_chance(thresholds, means))
        self.possible, self.lost = self.possible + float(best), self.lost + float(lost)
        self.recent_thresholds = _latest(self.recent_thresholds, thresholds)
        self.recent_means = _latest(self.recent_means, means)

    def regret(self) -> float:
        return self.lost

    def mean_utility(self, thresholds: Floats) -> Floats:
        """Of one threshold for all, averaged over the recent buyers."""
        points, means = np.meshgrid(thresholds, self._shown_means())
        chances = self.instance._noise.sale_chance(points.ravel(), means.ravel())
        return thresholds * chances.reshape(points.shape).mean(axis=0)

    def best(self) -> tuple[float, float]:
        """The mean of the recent buyers' best thresholds, and of every buyer's best utility."""
        thresholds, utilities = self.instance._noise.best(self._shown_means())
        utility = self.possible / self.queries if self.queries else utilities.item()
        return float(thresholds.mean()), utility

    def profile(self, cells: int) -> Profile:
        profile, best = super().profile(cells), self.instance._noise.best(self.recent_means)[0]
        return replace(profile, recent_buyers=np.column_stack([best, self.recent_thresholds]))

    def _shown_means(self) -> Floats:
        return self.recent_means if self.queries else self.first.means


@kernel
def _totals(best: Floats, thresholds: Floats, chances: Floats) -> tuple[float, float]:
    possible = lost = 0.0
    for t in range(best.size):
        possible += best[t]
        lost += max(best[t] - thresholds[t] * chances[t], 0.0)
    return possible, lost


def _latest(old: Floats, new: Floats) -> Floats:
    return (new if new.size >= _RECENT else np.concatenate([old, new]))[-_RECENT:].copy()


@compiled(checked=False)
class ContextualWorld(World):
    """Its draws are the values. An observation shows the coming buyer, so it draws one ahead."""

    def __init__(self, task: Task, instance: Any, instance_kwargs: dict[str, Any] | None) -> None:
        self.source = contextual_family(instance, dict(instance_kwargs or {}))
        if isinstance(self.source, ContextualInstance):
            self.fixed_instance = self.source
        features = self.pick(np.random.default_rng(0)).features
        self.bare_task = informed(replace(task, features=features), RIGHT, 1.0, True)

    def pick(self, rng: np.random.Generator) -> ContextualInstance:
        instance = self.source if isinstance(self.source, ContextualInstance) else self.source(rng)
        if not isinstance(instance, ContextualInstance):
            raise ValueError(
                f"the function given as instance returned {instance!r}, no ContextualInstance"
            )
        return instance

    def allocate(self, count: int, block: int) -> None:
        # The last slot holds the buyer who opens the next block.
        # Features lie slot by slot, as a vector step reads them; padded as in `Rounds.buffer`.
        self.features = np.zeros((block + 1, count + (count > 1), self.bare_task.features))
        self.means, self.next_values = np.zeros((count, block + 1)), np.zeros(count)

    def start(self, i: int, rng: np.random.Generator, shared: bool) -> ContextualEpisode:
        instance, task = self.pick(rng), self.bare_task
        if instance.features != task.features:
            raise ValueError(
                f"every instance of a family needs the same number of features: {instance!r} "
                f"follows one with {task.features}"
            )
        episode = ContextualEpisode(task, stream(rng, shared), instance)
        self.features[-1:, i], self.means[i, -1:], self.next_values[i : i + 1] = episode.first
        return episode

    def draw(self, i: int, episode: ContextualEpisode, size: int) -> Floats:
        features, means, values = episode.instance._draw(episode.rng, size)
        _queue(i, self.features, self.means, self.next_values, features, means, values)
        return values

    def played(self, i: int, slots: slice) -> tuple[Any, ...]:
        return (self.means[i, slots].copy(),)

    def first_task(self) -> Task:
        return self.bare_task

    @compiled
    def show(self, i: int, slot: int, extras: Floats) -> None:
        for j in range(extras.size):
            extras[j] = self.features[slot, i, j]


@kernel
def _queue(
    i: int,
    slots: Floats,
    queued_means: Floats,
    next_values: Floats,
    features: Floats,
    means: Floats,
    values: Floats,
) -> None:
    """Put new buyers behind the one who was drawn ahead, and move `values` along to match."""
    queued_means[i, 0], value = queued_means[i, -1], next_values[i]
    for j in range(features.shape[1]):
        slots[0, i, j] = slots[-1, i, j]
    later_means, later_slots = queued_means[i, 1:], slots[1:, i]
    for k in range(values.size):
        later_means[k], values[k], value = means[k], value, values[k]
        for j in range(features.shape[1]):
            later_slots[k, j] = features[k, j]
    next_values[i] = value


@compiled(checked=False)
class FeatureLoop(FastLoop):
    """The fast loop for an agent whose `act` takes the features."""

    shown = (np.ndarray,)

    def ask(self) -> float:
        # A copy, which the agent may keep or change, and which leads to no later buyer.
        return self.agents[0].act(self.rounds.world.features[self.rounds.cursor[0], 0].copy())  # type: ignore[attr-defined]
