"""Episodes on one fixed instance."""

import copy
import math
import warnings

import numpy as np

from .._types import Floats, Ints
from ..model.instance import Instance
from ..model.kernels import PRECOMPUTED, tally
from ..model.rewards import RewardOutOfRange
from .episode import Episode, child_generator
from .loops import Policy, count_in_bins, play_stationary, play_user_reward
from .records import Report, Tally, Task

# Compiling a user's reward takes about as long as playing this many rounds one step at a time.
WORTH_COMPILING = 100_000


class StationaryEpisode(Episode):
    """The tape holds latent values."""

    def __init__(self, instance: Instance, task: Task, rng: np.random.Generator) -> None:
        super().__init__(task, rng)
        self._instance, self._reward = instance, instance._reward
        self._posted_price = instance.posted_price
        self._noise_rng = child_generator(rng) if self._reward.noisy else None
        self._earned = 0.0  # Σ U(γ_t)
        self._built_in = self._reward.kind != PRECOMPUTED

    @property
    def instance(self) -> Instance:
        return self._instance

    def draw(self, size: int) -> tuple[Floats, Floats]:
        values = self._instance.values.sample(self._rng, size)
        return values, values if self._noise_rng is None else self._noise_rng.random(size)

    def respond(self, threshold: float) -> tuple[float, bool]:
        upcoming = self._upcoming
        if not upcoming:
            self._list_upcoming()
        if upcoming[-1] < threshold:
            feedback, accepted = 0.0, False
        else:
            if self._posted_price:
                feedback = threshold
            else:  # may raise, so nothing has changed yet
                noise = self._noise.item(self._cursor + len(self._played))
                feedback = self._reward.pay(threshold, upcoming[-1], noise)
            accepted = feedback > 0.0 or self._reveal
            self.total_feedback += feedback
        upcoming.pop()
        self._played.append(threshold)
        self.left -= 1
        return feedback, accepted

    def record(self, thresholds: Floats) -> None:
        if not self.task.offline:
            self._earned += self._instance._total_utility(thresholds)
        super().record(thresholds)

    def mean_utility(self, thresholds: Floats) -> Floats:
        return self._instance._utility(thresholds)

    def best(self) -> tuple[float, float]:
        return self._instance.best_threshold, self._instance.best_utility

    def _regret(self) -> float:
        return self._shortfall(self._earned, self.queries)

    def _shortfall(self, earned: float, rounds: int) -> float:
        shortfall = rounds * self._instance.best_utility - earned
        if shortfall >= -1e-9 * rounds:  # only rounding can take it below 0
            return max(shortfall, 0.0)
        warnings.warn(
            f"the thresholds played beat the best one found for {self._instance!r}, so regret is "
            "understated: declare the reward's jumps and narrow peaks with breakpoints=",
            stacklevel=2,
        )
        return shortfall

    def can_play(self) -> bool:
        if self._built_in:
            return True
        return self.left >= WORTH_COMPILING and self._reward.compiled() is not None

    def _play_stretch(self, policy: Policy, uniforms: Floats, stretch: slice) -> float:
        tape, noise = self._tape[stretch], self._noise[stretch]
        if self._built_in:
            reward = self._reward.kind, self._reward.parameter, noise
            return play_stationary(policy, uniforms, tape, self._reveal, *reward)
        # On a copy, so that a bad reward leaves the stretch unplayed.
        played, fault, pay = tape.copy(), np.zeros(3), self._reward.compiled()
        total = play_user_reward(policy, pay, uniforms, played, self._reveal, noise, fault)
        if math.isnan(total):
            self._reward.pay(*fault.tolist())  # raises what Python makes of it
            raise RewardOutOfRange(fault.item(0), fault.item(1), total)
        tape[:] = played
        return total


class OfflineEpisode(StationaryEpisode):
    """Queries earn nothing and may come in batches; a recommendation ends the episode."""

    recommendation: float | None = None
    _recommended_utility = 0.0
    _forgone = 0  # queries left unused by an early recommendation

    @property
    def queries(self) -> int:
        return super().queries - self._forgone

    def recommend(self, threshold: float) -> float:
        self._recommended_utility = self._instance.utility(threshold)
        self.recommendation, self._forgone, self.left = threshold, self.left, 0
        return self._recommended_utility

    def report(self) -> Report:
        if self.recommendation is None:
            return Report(queries=self.queries, total_reward=0.0)
        return Report(
            queries=self.queries,
            total_reward=self._recommended_utility,
            simple_regret=self._shortfall(self._recommended_utility, 1),
            recommendation=self.recommendation,
        )

    def query(self, thresholds: Floats, counts: Ints, binomial: bool) -> Tally:
        """Make `counts[i]` queries at each `thresholds[i]`."""
        self.settle()
        if binomial and self._posted_price:
            result = self._draw_counts(thresholds, counts)
        elif self._built_in:
            result = self._draw_values(thresholds, counts)
        else:  # a user's reward may raise midway, which must use up nothing
            trial = copy.deepcopy(self)
            result = trial._draw_values(thresholds, counts)
            vars(self).update(vars(trial), _reward=self._reward)
        if self.histogram is not None:
            count_in_bins(thresholds, self.histogram, counts)
        return result

    def _draw_counts(self, thresholds: Floats, counts: Ints) -> Tally:
        sales = self._rng.binomial(counts, self._instance.values.survival(thresholds))
        self.left -= int(counts.sum())
        shown = sales if self._reveal else sales * (thresholds > 0)
        return Tally(counts, sales * thresholds, sales * thresholds**2, shown)

    def _draw_values(self, thresholds: Floats, counts: Ints) -> Tally:
        sums = np.zeros((3, counts.size))
        kind, parameter = self._reward.kind, self._reward.parameter
        for i, (threshold, count) in enumerate(
            zip(thresholds.tolist(), counts.tolist(), strict=True)
        ):
            total, squares, accepted = 0.0, 0.0, 0
            while count:
                stretch = self._next_stretch(count)
                values, noise = self._tape[stretch], self._noise[stretch]
                if not self._built_in:
                    noise = self._reward.feedback(np.full(values.size, threshold), values, noise)
                part = tally(kind, parameter, threshold, values, noise, self._reveal)
                total, squares, accepted = total + part[0], squares + part[1], accepted + part[2]
                self._cursor = stretch.stop
                self.left -= values.size
                count -= values.size
            sums[:, i] = total, squares, accepted
        return Tally(counts, sums[0], sums[1], sums[2].astype(np.int64))
