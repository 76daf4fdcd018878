import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from scipy import stats

from threshenv import Instance


def started(seed=0, **arguments):
    env = gym.make("threshenv/Offline-v0", **arguments).unwrapped
    env.reset(seed=seed)
    return env


def test_queries_earn_nothing_and_the_recommendation_earns_its_utility():
    env = started(budget=3)
    assert [env.step(0.1)[1] for _ in range(3)] == [0, 0, 0]
    assert env.report().simple_regret is None
    assert env.step(0.25)[1:3] == (0.1875, True)
    expected = {"queries": 3, "total_reward": 0.1875, "regret": None, "simple_regret": 0.0625}
    assert dict(env.report()) == {**expected, "recommendation": 0.25}


def test_a_peak_that_the_search_missed_is_not_hidden():
    def spike(threshold, value):
        return 0.5 * threshold + 0.5 * np.exp(-(((10 * threshold - 3.003) / 1e-4) ** 2))

    missed, declared = (
        started(instance=Instance(None, spike, breakpoints=b)) for b in ([], [0.3003])
    )
    missed.recommend(0.3003)
    with pytest.warns(UserWarning, match="breakpoints="):
        assert missed.report().simple_regret < 0
    declared.recommend(0.5)
    assert declared.report().simple_regret == pytest.approx(0.65015 * 0.6997 - 0.125, abs=1e-9)


def test_every_query_counts_and_an_early_recommendation_ends_the_episode():
    env = started(budget=100)
    env.query([0.2, 0.4], [10, 20])
    assert env.step(0.5)[0][3] == 0.69
    assert env.recommend(0.5) == 0.25
    assert env.report().queries == 31
    for late in (env.step, env.query, env.recommend):
        with pytest.raises(ResetNeeded):
            late(0.5)


def test_without_binomials_a_batch_meets_the_values_that_single_queries_meet(named_instance):
    batched, single = (started(budget=9000, binomial_batches=False, **named_instance) for _ in "ab")
    thresholds, counts = [0.0, 0.3, 0.7, 0.55], [5, 8200, 0, 700]
    tally = batched.query(thresholds, counts)
    for i, (threshold, count) in enumerate(zip(thresholds, counts, strict=True)):
        seen = np.array([single.step(threshold)[0] for _ in range(count)]).reshape(-1, 4)
        expected = seen[:, 1].sum(), (seen[:, 1] ** 2).sum(), seen[:, 2].sum()
        assert (tally.totals[i], tally.squares[i], tally.accepted[i]) == pytest.approx(expected)
    assert batched.step(0.1)[0].tolist() == single.step(0.1)[0].tolist()


def test_binomial_batches_agree_with_single_queries_in_distribution():
    env, repeats, count = started(instance="plateau", budget=10**5), 4000, 8
    tally = env.query([0.4] * repeats, count)
    singles = np.array([env.step(0.4)[0][2] for _ in range(repeats * count)]).reshape(-1, count)
    expected = repeats * np.diff(stats.binom(count, 0.625).cdf([-1, *range(2, count + 1)]))
    for sales in (tally.accepted, singles.sum(axis=1).astype(int)):
        observed = np.bincount(np.maximum(sales - 2, 0))  # 0 to 2 sales are rare, so one class
        assert stats.chisquare(observed, expected).pvalue > 1e-3
    assert tally.totals == pytest.approx(0.4 * tally.accepted)
    assert tally.squares == pytest.approx(0.16 * tally.accepted)


@pytest.mark.parametrize("reveal", [False, True])
def test_binomial_batches_respect_point_masses(reveal):
    env = started(instance="point-mass", budget=10**12, reveal_acceptance=reveal)
    tally = env.query([0, 1 / 3, np.nextafter(1 / 3, 1)], 10**11)
    assert tally.accepted.tolist() == [10**11 * reveal, 10**11, 0]


@pytest.mark.parametrize(
    ("thresholds", "counts", "message"),
    [
        ([0.5, 0.6], 51, "102 queries were asked for, but 100 are left"),
        ([0.5, 0.6], [2**62, 2**62], "are left"),
        ([0.5], -1, "whole numbers"),
        ([0.5], 1.5, "whole numbers"),
        ([0.5], [1, 2], "a count for each"),
        ([0.5, 2], 1, "threshold must be in"),
        ([0.3, 1e-5], 20, "a reward must be"),
    ],
)
def test_a_bad_batch_uses_up_nothing(thresholds, counts, message):
    instance = Instance(reward=lambda t, v: np.where(t == 1e-5, -1.0, v))
    env, untouched = (started(instance=instance, budget=100) for _ in "ab")
    with pytest.raises(ValueError, match=message):
        env.query(thresholds, counts)
    assert env.query(0.2, 100).totals == untouched.query(0.2, 100).totals
