"""Offline episodes: queries earn nothing and may come in batches. A recommendation ends one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Floats, Ints
from ..model import kernels
from .episodes import Episodes
from .own_rewards import all_or_nothing
from .records import Report, Tally
from .stationary import StationaryEpisode
from .world import count_in_bins


class OfflineEpisode(StationaryEpisode):
    recommendation: float | None = None
    recommended_utility = 0.0

    def record(self, thresholds: Floats, *played: Any) -> None:
        """Queries are free."""

    def report(self) -> Report:
        if self.recommendation is None:
            return Report(queries=self.queries, total_reward=0.0)
        return Report(
            queries=self.queries,
            total_reward=self.recommended_utility,
            simple_regret=self.shortfall(self.recommended_utility, 1),
            recommendation=self.recommendation,
        )


def recommend(episodes: Episodes, i: int, threshold: float) -> float:
    """End episode i, and return the utility of its recommendation."""
    episode: OfflineEpisode = episodes.settled(i)
    episode.recommended_utility = episode.instance.utility(threshold)
    episode.recommendation, episodes.rounds.playing[i] = threshold, False
    episodes.rounds.observations[i] = 0.0
    episodes.rounds.observations[i, 0] = threshold
    return episode.recommended_utility


def query(episodes: Episodes, thresholds: Floats, counts: Ints, binomial: bool) -> Tally:
    """Make `counts[k]` queries at each `thresholds[k]`, in the only episode."""
    episode: OfflineEpisode = episodes.settled()
    if binomial and episode.task.posted_price:
        sales = episode.rng.binomial(counts, episode.instance.values.survival(thresholds))
        shown = sales if episode.task.reveal_acceptance else sales * (thresholds > 0)
        tally = Tally(counts, sales * thresholds, sales * thresholds**2, shown)
        _use_up(episodes, int(counts.sum()))
    else:
        pairs = zip(thresholds.tolist(), counts.tolist(), strict=True)
        with all_or_nothing(episodes):
            rows = [_sum_feedback(episodes, *pair) for pair in pairs]
        sums = np.array(rows).reshape(-1, 3).T.copy()
        tally = Tally(counts, sums[0], sums[1], sums[2].astype(np.int64))
    if episode.histogram is not None:
        count_in_bins(thresholds, episode.histogram, counts)
    return tally


def _sum_feedback(episodes: Episodes, threshold: float, count: int) -> tuple[float, float, int]:
    """Many rounds at one threshold, on the draws that single ones would meet."""
    rounds, reward = episodes.rounds, episodes.current[0].instance._reward
    total, squares, accepted = 0.0, 0.0, 0
    for values, noise in _next_draws(episodes, count):
        if reward.kind == kernels.OWN:
            noise = reward.feedback(np.full(values.size, threshold), values, noise)
        part = kernels.tally(reward.kind, reward.parameter, threshold, values, noise, rounds.reveal)
        total, squares, accepted = total + part[0], squares + part[1], accepted + part[2]
    return total, squares, accepted


def _next_draws(episodes: Episodes, count: int) -> Iterator[tuple[Floats, Floats]]:
    """Use up `count` rounds, and yield their values and their reward's noise in blocks."""
    rounds, episode = episodes.rounds, episodes.current[0]
    noise, block = rounds.world.noise[0], rounds.block  # type: ignore[attr-defined]
    while count:
        if rounds.cursor.item() == block and count >= block:  # whole blocks need no buffer
            size = count - count % block
            for _ in range(size // block):
                yield rounds.world.draw(0, episode, block), noise[:block]
        else:
            episodes.prepare()
            first = rounds.cursor.item()
            size = min(count, block - first)
            yield rounds.buffer[0, first : first + size], noise[first : first + size]
            rounds.cursor[0] = episodes.accounted[0] = first + size
        _use_up(episodes, size)
        count -= size


def _use_up(episodes: Episodes, queries: int) -> None:
    episodes.current[0].queries += queries
    episodes.rounds.left[0] = left = episodes.rounds.left.item() - queries
    episodes.rounds.playing[0] = left > 0
