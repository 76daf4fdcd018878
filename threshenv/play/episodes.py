"""Keeps the rounds supplied: starts episodes, draws ahead, and hands play to the accounts."""

import time
from typing import Any

import numpy as np

from .._types import Floats, Ints
from .own_rewards import all_or_nothing
from .records import Profile, Task
from .round import FIRST_EXTRA, FIRST_OBSERVATION, FastLoop, Rounds
from .world import HISTOGRAM_BINS, World

BLOCK = 8192
_BUFFER_ENTRIES = 2**22  # for all episodes together: 32 MB
_SECONDS_A_CALL = 0.02  # Ctrl-C is not heard inside a compiled call


class Episodes:
    """The current episode of each of `count` environments."""

    def __init__(self, world: World, count: int, histograms: bool, block: int = 0) -> None:
        entries = count * (1 + world.bare_task.features // 8)  # a buyer's features take room too
        block = block or min(world.bare_task.steps, BLOCK, max(64, _BUFFER_ENTRIES // entries))
        world.allocate(count, block)
        self.world, self.rounds = world, Rounds(world, count, block)
        self.current: list[Any] = [None] * count
        #: For each episode, the slot up to which its accounts have the rounds of this block.
        self.accounted = np.zeros(count, np.int64)
        self._histograms = histograms

    @property
    def task(self) -> Task:
        return self.world.first_task() if self.current[0] is None else self.current[0].task

    def start(self, indices: Ints, rng: np.random.Generator | list[np.random.Generator]) -> None:
        """Start these episodes from one generator for all, or each from its own in a list."""
        world, rounds, listed = self.world, self.rounds, indices.tolist()
        if not listed:
            return
        if isinstance(rng, list):
            started = [world.start(i, rng[i], False) for i in listed]
        else:
            started = world.start_all(listed, rng)
        for i, episode in zip(listed, started, strict=True):
            self.current[i] = episode
        rounds.posted_price[indices] = [episode.task.posted_price for episode in started]
        for episode in started if self._histograms else ():
            episode.histogram = np.zeros(HISTOGRAM_BINS, np.int64)
        for i in listed if rounds.observations.shape[1] > FIRST_EXTRA else ():
            world.show(i, rounds.block, rounds.observations[i, FIRST_EXTRA:])
        at = listed[0] if len(listed) == 1 else indices  # a plain index is the faster
        rounds.cursor[at] = self.accounted[at] = rounds.block  # nothing is drawn yet
        rounds.left[at], rounds.playing[at], rounds.total_feedback[at] = rounds.steps, True, 0.0
        rounds.observations[at, :FIRST_EXTRA] = FIRST_OBSERVATION

    def prepare(self, i: int = 0) -> bool:
        """Draw for episode i, if it needs that. Returns whether it has another round."""
        if self.rounds.playing[i] and self.rounds.cursor[i] == self.rounds.block:
            if (first := self.accounted.item(i)) < self.rounds.block:
                slots = slice(first, self.rounds.block)
                self._hand_over([i], slots, self.rounds.buffer[i : i + 1, slots])
                self.accounted[i] = self.rounds.block  # now, since what follows may raise
                self.current[i].catch_up()  # at once, so the thresholds need no copy
            size = min(self.rounds.block, self.rounds.left.item(i))
            self.rounds.buffer[i, :size] = self.world.draw(i, self.current[i], size)
            self.rounds.cursor[i] = self.accounted[i] = 0
        return bool(self.rounds.playing[i])

    def prepare_all(self, shared_generator: bool) -> None:
        rounds = self.rounds
        needy = np.flatnonzero(rounds.playing & (rounds.cursor == rounds.block))
        if shared_generator and needy.size:
            self.settle(needy[self.accounted[needy] < rounds.block])
            episodes = [self.current[i] for i in needy.tolist()]
            if (draws := self.world.draw_together(episodes, rounds.block)) is not None:
                rounds.buffer[needy, : rounds.block] = draws
                rounds.cursor[needy] = self.accounted[needy] = 0
                return
        for i in needy.tolist():
            self.prepare(i)

    def settled(self, i: int = 0) -> Any:
        """Episode i, with every round played so far in its accounts."""
        first, last = self.accounted.item(i), self.rounds.cursor.item(i)
        if last > first:
            self._hand_over(
                [i], slice(first, last), self.rounds.buffer[i : i + 1, first:last].copy()
            )
            self.accounted[i] = last
        return self.current[i]

    def settle(self, indices: Ints) -> None:
        """The same for many, which is faster if they have kept in step."""
        firsts, lasts = self.accounted[indices], self.rounds.cursor[indices]
        if indices.size > 8 and firsts.max() == firsts.min() < lasts.min() == lasts.max():
            slots = slice(firsts[0], lasts[0])
            self._hand_over(indices.tolist(), slots, self.rounds.buffer[indices, slots])
            self.accounted[indices] = lasts
        else:
            for i in indices.tolist():
                self.settled(i)

    def _hand_over(self, indices: list[int], slots: slice, thresholds: Floats) -> None:
        played, total_feedback = self.world.played, self.rounds.total_feedback.item
        for i, row in zip(indices, thresholds, strict=True):
            self.current[i].add((row, *played(i, slots)), total_feedback(i))

    def instance(self, i: int = 0) -> Any:
        return self.world.instance(i, self.settled(i), bool(self.rounds.playing[i]))

    def profile(self, i: int, cells: int) -> Profile:
        if not self.settled(i).queries:
            self.instance(i)  # an adversary has yet to choose one
        return self.current[i].profile(cells)

    def play(self, loop: FastLoop, rounds: int) -> None:
        """Run the fast loop for that many rounds, or to the end of the episode."""
        most = 16
        while rounds > 0 and self.prepare():
            started = time.perf_counter()
            with all_or_nothing(self):
                rounds -= loop.play(min(most, rounds))
            quick = time.perf_counter() - started < _SECONDS_A_CALL / 4
            most = min(4 * most, BLOCK) if quick else most
