"""The round, and the three ways to play it: one step, a vector step, and the fast loop."""

import numpy as np

from ..compilation import Roster, compiled
from ..compilation.packing import packed
from ..model.kernels import shown_as_accepted
from .records import extra_entries
from .world import World

#: The last threshold, its feedback, whether it was accepted, and the share of rounds left. A
#: world's own entries follow.
FIRST_OBSERVATION = (0.0, 0.0, 0.0, 1.0)
THRESHOLD, FEEDBACK, ACCEPTED, SHARE_LEFT = range(4)
FIRST_EXTRA = len(FIRST_OBSERVATION)


@compiled(checked=False)
class Rounds:
    """Where each of `count` episodes stands. A scalar environment has one.

    Randomness is drawn ahead, `block` rounds at a time, into a row of `buffer`. A round uses the
    draw at its episode's `cursor`, and leaves its threshold in that place for the accounts.
    """

    def __init__(self, world: World, count: int, block: int) -> None:
        self.world, self.block = world, block
        self.steps, self.reveal = world.bare_task.steps, world.bare_task.reveal_acceptance
        # Padded, because rows a power of two apart would all compete for one set of the cache.
        self.buffer = np.zeros((count, block + 8))
        self.cursor = np.zeros(count, np.int64)
        self.left = np.zeros(count, np.int64)
        self.playing = np.zeros(count, np.bool_)
        self.posted_price = np.zeros(count, np.bool_)
        self.total_feedback = np.zeros(count)
        self.thresholds = np.zeros(count)  # those that `step_all` plays
        self.observations = np.zeros((count, FIRST_EXTRA + len(extra_entries(world.bare_task))))

    def censor(self, i: int, slot: int, threshold: float) -> tuple[float, float]:
        """The world picks an instance and a value. Returns the value, and the feedback."""
        value = self.world.value(i, slot, self.buffer[i, slot])
        if self.posted_price[i]:  # the same rule, with no branch on the value to mispredict
            return value, threshold * (value >= threshold)
        return value, self.world.pay(i, slot, threshold, value) if value >= threshold else 0.0

    def play(self, i: int, threshold: float) -> tuple[float, bool]:
        """One round of episode i: its feedback, and whether it shows as accepted."""
        slot, left = self.cursor[i], self.left[i] - 1
        value, feedback = self.censor(i, slot, threshold)
        goes_on = self.world.observe(i, slot, threshold, value)
        self.buffer[i, slot] = threshold
        self.cursor[i], self.left[i], self.playing[i] = slot + 1, left, goes_on and left > 0
        self.total_feedback[i] += feedback
        return feedback, shown_as_accepted(threshold, value, feedback, self.reveal)

    def is_ready(self, i: int) -> bool:
        """Whether episode i has another round, and a draw for it."""
        return self.playing[i] and self.cursor[i] < self.block

    def play_and_show(self, i: int, threshold: float) -> float:
        feedback, accepted = self.play(i, threshold)
        row = self.observations[i]
        row[THRESHOLD], row[FEEDBACK], row[ACCEPTED] = threshold, feedback, accepted
        row[SHARE_LEFT] = self.left[i] / self.steps
        self.world.show(i, self.cursor[i], row[FIRST_EXTRA:])
        return feedback

    @compiled
    def step(self, threshold: float) -> tuple[float, bool]:
        """A round of the only episode. Returns its feedback, and whether the next is ready."""
        return float(self.play_and_show(0, threshold)), self.is_ready(0)

    @compiled
    def step_all(self) -> bool:
        """A round of each episode that is playing. Returns whether all are ready for the next."""
        thresholds = self.thresholds
        if self.world.may_fail():  # then find out before any episode has moved
            for i in range(thresholds.size):
                if self.playing[i]:
                    self.censor(i, self.cursor[i], float(thresholds[i]))
        all_ready = True
        for i in range(thresholds.size):
            if self.playing[i]:
                self.play_and_show(i, float(thresholds[i]))
            all_ready &= self.is_ready(i)
        return all_ready


class ThresholdOutOfRange(ValueError):
    def __str__(self) -> str:
        return f"a threshold must be in [0, 1], got {self.args[0]!r}"


#: Rounding may push a threshold this far out of [0, 1]; it is then clipped.
CLIPPED_WITHIN = 1e-6


@compiled(checked=False)
class FastLoop:
    """Lets a compiled agent play the only episode. It sees its own feedback, and nothing else."""

    shown: tuple[type, ...] = ()  # the types of what `act` is given

    def __init__(self, rounds: Rounds, agent: object) -> None:
        self.rounds = rounds
        self.agents = Roster(1, act=(*self.shown, float), observe=(float, float, bool, None))
        self.agents[0] = agent

    def is_compiled(self) -> bool:
        """Whether the agent and every part of the world can run in compiled code."""
        return not (self.agents.interpreted or packed(self.rounds).interpreted)

    def ask(self) -> float:
        return self.agents[0].act()

    @compiled
    def play(self, most: int) -> int:
        """Play up to `most` rounds, as long as they are ready. Returns how many."""
        played = 0
        while played < most and self.rounds.is_ready(0):
            threshold = self.ask()
            if not -CLIPPED_WITHIN <= threshold <= 1 + CLIPPED_WITHIN:
                raise ThresholdOutOfRange(threshold)
            threshold = min(max(threshold, 0.0), 1.0)
            feedback, accepted = self.rounds.play(0, threshold)
            self.agents[0].observe(threshold, feedback, accepted)
            played += 1
        return played
